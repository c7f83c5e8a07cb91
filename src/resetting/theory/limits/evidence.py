"""The same limits, read off the exact functions of time as t grows. They check the others."""

import warnings
from math import inf, nan
from typing import NamedTuple

import numpy as np

from resetting.model.normal_form import is_in_closed_form
from resetting.model.positions import mean_place
from resetting.model.process import Model
from resetting.model.refusals import is_on_a_lattice
from resetting.numerics.arrays import Array, leading_run, past_the_last
from resetting.theory.accuracy import takes_fourier_series
from resetting.theory.estimate import Estimate
from resetting.theory.kernel import kernel_of
from resetting.theory.limits.late_survival import has_ripples
from resetting.theory.quantities.log_density import log_density
from resetting.theory.quantities.passage_times import survival
from resetting.theory.quantities.success import success_probability

# The survival is followed for up to so many e-foldings.
_E_FOLDINGS = 60
# The density is followed for up to so many cycles, and down to this logarithm if it is solved.
_CYCLES = 240
_LEAST_LOG = -400.0


class Slope(NamedTuple):
    rate: float = nan
    error: float = nan
    settled_from: float = inf  # from then on, S is close to its leading term


def decay_of_the_survival(model: Model, rate: float, power: float, close: float) -> Slope:
    """The slope of ln(tᵖ S). The `rate` only chooses the times."""
    if not 0 < rate < inf:
        return Slope()
    process = kernel_of(model).process
    never = 1 - success_probability(model, "none")
    t = np.arange(1, 4 * _E_FOLDINGS + 1) / (4 * rate)
    period = process.motion.step_time
    if is_on_a_lattice(process):
        period = process.delay.shortest_cycle(process.clock)
    if period:  # at whole periods, where the ripples are alike
        t = period * (np.unique(np.round(t / period)) + 0.5)
    left, error = survival(model, t, with_error=True)
    floor = 1e-9 if never > 1e-12 else 0.0
    left = left - never * bool(floor)
    count = leading_run(left > np.maximum(1e4 * error, floor))
    t = t[:count]
    if count < 12:
        return Slope()
    logs = np.log(left[:count]) + power * np.log(t)
    breakpoints = [count // 3, 2 * count // 3, -1]
    early, late = -np.diff(logs[breakpoints]) / np.diff(t[breakpoints])
    allowed = 3 * abs(early - late) + 1e-3 / t[-1]
    is_off = abs(logs - logs[-1] + late * (t - t[-1])) > close / 2
    settled = t.take(past_the_last(is_off), mode="clip")
    can_simulate = not (floor or has_ripples(process))
    return Slope(late, allowed, float(f"{settled:.3g}") if can_simulate else inf)


def decay_of_the_density(model: Model, y: Array, rough: Array) -> Estimate:
    """From ln p(yt, t) = −I t − a ln t + c at three times. The `rough` I only chooses them."""
    found = value, error = Estimate(*np.full((2, y.size), nan))
    process = model.process
    if not (rows := np.isfinite(rough)).any() or takes_fourier_series(kernel_of(model)):
        return found
    last = _CYCLES * process.scales.cycle_quantile(0.4)
    if process.motion.gaussian is None:
        last = min(last, -_LEAST_LOG / max(rough[rows].max(), 1e-300))
    t = last / np.c_[[8, 4, 2, 1]]
    with warnings.catch_warnings(action="ignore"):
        logs = log_density(model, mean_place(process.starts.first) + y[rows] * t, t)
        early, late = -np.diff(logs, 2, axis=0) / t[:2]
    # A field that varies leaves a ripple of the order of 1 on the logarithm.
    ripple = 0.1 if is_in_closed_form(process) else 10.0
    value[rows] = late
    error[rows] = 3 * abs(early - late) + 4 * ripple / last
    return found
