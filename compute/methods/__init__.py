"""Interpolation methods: one module each, all with the interface in `base` and listed in `registry`."""
