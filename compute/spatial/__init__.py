"""Geometry and spatial statistics: positions, grids, covariance models, variograms, correlation."""
