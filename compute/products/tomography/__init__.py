"""Tomography of a dataset: a request in, solutions and slices of them out."""
