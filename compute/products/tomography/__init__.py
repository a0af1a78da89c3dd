"""Tomography as products: a request, the scan that it resolves to, and that scan as slices and files."""
