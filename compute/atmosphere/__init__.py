"""Physics of the neutral atmosphere, and the geoid and terrain beneath it."""
