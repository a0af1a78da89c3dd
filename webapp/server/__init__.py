"""What lies between the socket and the routes: processes, admission, proxies, headers and the log."""
