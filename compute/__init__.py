"""Tropomap's numerics and data handling. Nothing here imports the web application."""

from importlib.metadata import version

__version__ = version("tropomap")
