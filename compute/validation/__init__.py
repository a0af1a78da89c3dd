"""Judging methods on stations that they never saw."""
