"""What GNSS software and archives write: delays, station coordinates, site weather and orbits."""
