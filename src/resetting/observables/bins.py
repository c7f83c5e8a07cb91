"""The bins of the observables whose simulation is a histogram."""

import math

import numpy as np

from resetting.checks.estimators import Columns, Histogram
from resetting.model.process import Model
from resetting.numerics.arrays import Array

# By default a bin is at most this share of the paths' spread before a reset.
_SHARE_OF_THE_SPREAD = 0.25


def bins_at(places: Array, model: Model, t: float = math.inf, width: float | None = None) -> Array:
    """The lower and the upper edges: around positions, or around the numbers of states."""
    if model.has_states:
        return model.places("x", places) + np.array([[-0.5], [0.5]])
    return bins_around(places, width or _SHARE_OF_THE_SPREAD * model.usual_spread(t))


def bins_around(centres: Array, widest: Array | float) -> Array:
    """They do not overlap, and those that meet share their edge exactly."""
    gaps = np.r_[np.inf, np.diff(centres), np.inf]
    half = np.minimum(np.minimum(gaps[:-1], gaps[1:]), widest) / 2
    low, high = centres - half, centres + half
    high[:-1] = np.where(low[1:] - high[:-1] < 1e-9 * half[1:], low[1:], high[:-1])
    return np.array([low, high])


def bin_means(bins: Histogram, probability: Array, error: Array | float) -> Columns:
    """The theory's mean over each bin."""
    width = (bins.high - bins.low).ravel()
    return {"theory_bin": probability / width, "theory_bin_error": error / width}


def nearest_masses(masses: dict[float, float], centres: Array) -> Columns:
    """For each row: the point masses that lie nearest to it, and where the largest of them is."""
    total, largest_at = np.zeros(centres.size), np.full(centres.size, np.nan)
    for place in sorted(masses, key=masses.__getitem__):
        row = np.argmin(np.abs(centres - place))
        total[row] += masses[place]
        largest_at[row] = place
    return {"point_mass": total, "point_mass_at": np.where(total > 0, largest_at, np.nan)}
