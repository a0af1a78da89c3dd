"""Tests mirror the source tree. `browser` drives real Chromium."""
