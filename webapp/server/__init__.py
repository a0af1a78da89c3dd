"""The production server: worker processes, load limits, reverse proxies, headers and the log."""
