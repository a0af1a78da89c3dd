"""Readers for the files of GNSS software and archives: delays, coordinates, site weather and orbits."""
