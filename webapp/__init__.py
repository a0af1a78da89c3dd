"""The dashboard, the HTTP API, the cache and the command line. Every number comes from `compute`."""
