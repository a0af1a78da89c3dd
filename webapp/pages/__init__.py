"""One module per page, and the routing that ties their controls to the URL."""
