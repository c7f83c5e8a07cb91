"""Rank tests, for any distribution. Each gives an effect, and its chance under independence."""

import math
from typing import Any

import numpy as np

from resetting.numerics.arrays import Array, FloatPair
from resetting.numerics.special import pandas, special


def by_groups(values: Array, groups: Array | None) -> Any:
    """Without groups, all the values are one."""
    return pandas.Series(values).groupby(0 * values if groups is None else groups)


def rank_scores(values: Array, groups: Array | None = None) -> Array:
    """Mid-ranks scaled to (−½, ½), within each group."""
    by_group = by_groups(values, groups)
    return np.array((by_group.rank() - 0.5) / by_group.transform("size") - 0.5)


def association(a: Array, b: Array) -> FloatPair:
    """The correlation of two sets of `rank_scores`: Spearman's."""
    if not (size := math.sqrt(a @ a * (b @ b))):
        return 0.0, 1.0
    correlation = a @ b / size
    return correlation, math.erfc(abs(correlation) * math.sqrt((a.size - 1) / 2))


def group_effect(scores: Array, codes: Array) -> FloatPair:
    """The share of the variance between groups, beyond chance: an F test on the ranks."""
    sizes = np.bincount(codes)
    total = scores @ scores
    between = sizes.size - 1
    within = scores.size - sizes.size
    if not (total and between and within):
        return 0.0, 1.0
    share = min(np.sum(np.bincount(codes, scores) ** 2 / sizes) / total, 1.0)
    chance = special.betainc(within / 2, between / 2, 1 - share)
    return 1 - (1 - share) * (scores.size - 1) / within, chance
