"""When a sample's mean and variance are close enough to normal for a z-score."""

import math
from math import nan
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, quiet

# A mean is normal out to six standard errors only once n is this many times the skewness².
_PER_SKEWNESS_SQUARED = 1000
# With the first correction for skewness, a tenth of that is enough.
_PER_SKEWNESS_SQUARED_IF_CORRECTED = 100
# The relative accuracy of the moments that a sample is held against.
_ACCURACY = 1e-9
# With fewer paths that count, a mean is too skewed for a z-score from its own sample.
LEAST_EFFECTIVE_SIZE = 1000
# A sample's mean counts as normal only if the moments are finite up to this order.
NORMAL_TAIL_INDEX = 4.5
# The most, relatively, by which the tables of a simulation are off.
BIAS = 1e-6


def mean_is_normal(n: Any, skewness: Any) -> Any:
    return n >= _PER_SKEWNESS_SQUARED * np.maximum(skewness**2, 1)


@quiet()
def mean_score(found: Array, n: Array, mean: Any, variance: Any, skewness: Any) -> Array:
    """NaN where it would not be normal."""
    scores = (found - mean) / np.hypot(np.sqrt(variance / n), np.multiply(_ACCURACY, mean))
    return np.where(mean_is_normal(n, np.asarray(skewness)), scores, nan)


def variance_score(found: float, n: int, variance: float, fourth: float, sixth: float) -> float:
    """Of the mean square about the true mean, given the central moments.

    Its upper tail is longer than a normal one, by the Cornish–Fisher term γ (z² − 1) / 6√n.
    """
    fourth = fourth / variance / variance
    sixth = sixth / variance / variance / variance
    if not fourth > 1 + 1e-6:
        return nan
    skewness = abs(sixth - 3 * fourth + 2) / (fourth - 1) ** 1.5
    if not n >= _PER_SKEWNESS_SQUARED_IF_CORRECTED * max(skewness**2, 10):
        return nan
    score = (found / variance - 1) / math.sqrt((fourth - 1) / n + (100 * _ACCURACY) ** 2)
    return score / (1 + skewness / math.sqrt(n))  # that term, at z = 6
