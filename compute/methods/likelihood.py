"""Pieces of the Gaussian likelihood that parameter searches share."""

import numpy as np
from scipy.linalg.lapack import dpotri

from compute.arrays import Array, Indices
from compute.methods.gaussian_process import factorise


def inverse_and_log_determinant(matrix: Array) -> tuple[Array, float]:
    lower = factorise(matrix)
    half = dpotri(lower, lower=True)[0]
    return half + np.tril(half, -1).T, 2 * float(np.log(np.diag(lower)).sum())


def compact_blocks(xyz: Array, most: int) -> list[Indices]:
    """Split stations into groups of at most `most` neighbours, by halving across the longest direction.

    The groups' likelihoods, added, stand in for the whole: linear in the stations instead of cubic.
    """
    if len(xyz) <= most:
        return [np.arange(len(xyz))]
    centred = xyz - xyz.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    halves = along < np.median(along), along >= np.median(along)
    if not halves[0].any():  # Most stations share one place.
        return list(np.array_split(np.argsort(along), -(-len(xyz) // most)))
    return [np.flatnonzero(half)[block] for half in halves for block in compact_blocks(xyz[half], most)]
