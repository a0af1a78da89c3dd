"""Radiosonde archives, and what their levels have in common."""
