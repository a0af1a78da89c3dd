"""Interpolation methods: one module each, one interface (`base`), one `registry`."""
