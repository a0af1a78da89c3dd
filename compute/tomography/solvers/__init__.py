"""One module per solver, behind the interface in `base` and the names in `registry`."""
