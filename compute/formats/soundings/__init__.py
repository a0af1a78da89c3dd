"""Readers for radiosonde archives."""
