"""Flask routes: the HTTP API, and the base map's tiles."""
