"""Robust estimation: IGG III weights for observations that the others contradict."""

import numpy as np

from compute.arrays import Array

K0_SIGMAS, K1_SIGMAS = 3.0, 6.0  # The bounds of IGG III weights: full weight up to k0, none from k1.


def added_variances(precision: Array, innovation: Array) -> Array:
    """What IGG III weights add to each observation's variance, given the inverse of the innovations' covariance.

    An observation is judged by its prediction from the others. Each round takes only the worst, as a wild one makes
    its neighbours look bad.
    """
    variances, precision = np.zeros(len(innovation)), precision.copy()
    for _ in range(min(max(len(innovation) // 10, 1), 40)):
        sizes = np.abs(precision @ innovation) / np.sqrt(precision.diagonal()) * (variances == 0)
        if (size := sizes[worst := int(sizes.argmax())]) <= K0_SIGMAS:
            break
        weight = max(K0_SIGMAS / size * (max(K1_SIGMAS - size, 0) / (K1_SIGMAS - K0_SIGMAS)) ** 2, 1e-6)
        added = (1 / weight - 1) / precision[worst, worst]
        variances[worst] += added
        precision -= np.outer(precision[worst], precision[worst]) * added / (1 + added * precision[worst, worst])
    return variances
