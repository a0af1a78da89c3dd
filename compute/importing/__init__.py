"""Turning files that were read into a dataset's next revision: positions, checks, changes and the report."""
