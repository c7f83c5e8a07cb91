"""The same numbers by other means, to check the theory where there is no simulation to."""

import math
from collections.abc import Callable
from functools import cache, partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from resetting.model.laws import Law
from resetting.model.normal_form import Process
from resetting.model.positions import as_law, mean_place
from resetting.model.process import SIMULTANEOUS, Model
from resetting.model.tabulated_field.domain import SECOND
from resetting.numerics.arrays import Array, ArrayPair, sums_to
from resetting.numerics.chebyshev import panel_ends
from resetting.numerics.panels import TooFineError
from resetting.theory.accuracy import takes_fourier_series
from resetting.theory.closed.case import is_papers_case, papers_case, rates_without_target
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.estimate import NEGLIGIBLE
from resetting.theory.kernel import kernel_of
from resetting.theory.quantities import passage_times, phases, positions
from resetting.theory.quantities.moments import tail_index
from resetting.theory.quantities.stationary import (
    stationary_bin_probability,
    stationary_return_probability,
)
from resetting.theory.quantities.transforms import survival_transform

# A narrow bin's width, relative to the scale on which the density changes.
_NARROW = 1e-5
# The absolute rounding of a probability that is a difference of two others.
_ROUNDING = 1e-11
# Closer than this to diverging, a moment converges too slowly as s → 0 to be checked.
_LEAST_MARGIN = 0.2
_MOST_ATOMS = 5000
# A second route is taken at up to this many rows of a point, evenly spread.
_MOST_ROWS = 2000
# A density that many e-foldings behind the front, and after the start, is the steady one.
_SETTLED = 40
# The cells of the lattice, and the factor by which its transform damps what would wrap around.
_CELLS = 2**15
_DAMPING = 1e-12
# No particle gets this far.
_FAR = 1e150


class Route(NamedTuple):
    """A value, and how far from it the first route may lie. It is NaN where it cannot tell.

    An independent method shares with the first at most the solution of the motion without resets.
    Any other is a consistency check.
    """

    value: Any = nan
    error: Any = nan
    method: str = ""
    is_independent: bool = False

    def columns(self, name: str = "second_route") -> dict[str, Any]:
        is_known = np.isfinite(self.value)
        return {
            name: self.value,
            f"{name}_error": self.error,
            f"{name}_method": np.where(is_known, self.method, ""),
            f"{name}_is_independent": is_known & self.is_independent,
        }


def columns(
    route: Callable[..., Route], model: Model, values: Any, *places: Array
) -> dict[str, Any]:
    """The `route` on the second domain, at those rows of the `places` whose value is finite."""
    usable = np.flatnonzero(np.isfinite(values))
    rows = usable[:: math.ceil(usable.size / _MOST_ROWS) or 1]
    try:
        found = Route()
        if rows.size:
            found = route(model.on_domain(SECOND), *(place[rows] for place in places))
    except TooFineError:
        return {}
    value, error = np.full((2, np.size(values)), nan)
    value[rows] = found.value
    error[rows] = found.error
    return found._replace(value=value, error=error).columns()


def passage_moments(model: Model, mean: float, longest: float) -> tuple[Route, Route]:
    """The mean and the variance, from Q̃(s) = E τ − s E τ² / 2 + … at s = ε (1 + i) / longest."""
    margin = tail_index(model) - _LEAST_MARGIN
    is_too_slow = (
        model.process.motion.measured_runs
        and kernel_of(model).first.break_points().size > _MOST_ATOMS
    )
    if margin < 1 or not 0 < longest < 1e100 or is_too_slow:
        return Route(), Route()
    step = np.array([1e-6, 1e-5]) / longest
    transform = survival_transform(model, step * (1 + 1j))
    first = transform.real - transform.imag
    second = -2 * transform.imag / step
    method = "the survival's Laplace transform near s = 0"
    means = Route(first[0], 3 * np.ptp(first) + 1e-8 * mean, method, is_independent=True)
    allowed = 3 * np.ptp(second) + 1e-12 * mean / step[0] + 2 * mean * means.error
    variances = means._replace(value=second[0] - first[0] ** 2, error=allowed)
    return means, variances if margin >= 2 else Route()


def _from_narrow_bins(probability: Callable[[Array, Array], Any], x: Array, step: Array) -> Route:
    """The density at x, from the two bins beside it. Their difference bounds the error."""
    edges = x + step * np.arange(3)[:, None]
    low, high = np.sort(panel_ends(edges), axis=0)
    widths = high - low
    inside, error = probability(low, high)
    near, far = inside / widths
    noise = sum((error + _ROUNDING) / widths)
    value = 1.5 * near - 0.5 * far
    change = abs(near - far)
    allowed = 30 * change + 4 * noise + 1e-4 * abs(value)
    value, allowed = np.where(change < 0.1 * near + noise, [value, allowed], nan)
    return Route(value, allowed, "the probability of two narrow bins")


def _inward_step(process: Process, x: Array, spread: Array | float) -> Array:
    is_above = (x > mean_place(process.starts.reset)) | (x >= process.boundaries.walls[1])
    return np.where(is_above, -_NARROW, _NARROW) * spread


def _closely(value: Array, method: str) -> Route:
    return Route(value, 1e-8 * value + NEGLIGIBLE, method, is_independent=True)


def density(model: Model, x: Array, t: Array) -> Route:
    process = model.process
    if is_papers_case(process) and not process.completes:  # whose first route is a closed form
        by_integral = positions.density(model, x, t, method="integral")
        return _closely(by_integral, "quadrature of the paper's integral")
    step = _inward_step(process, x, np.vectorize(cache(process.scales.spread), [float])(t))
    return _from_narrow_bins(partial(positions.in_bins, model, t=t), x, step)


def stationary_density(model: Model, x: Array) -> Route:
    process = model.process
    if is_papers_case(process):
        rates, D = papers_case(process)
        front_passes = abs(x - process.starts.first) / math.sqrt(4 * D * rates.r1)
        late = positions.density(model, x, 4 * front_passes + 4 * _SETTLED / rates.r1)
        return _closely(late, "the density at a late time")
    step = _inward_step(process, x, process.scales.spread())
    return _from_narrow_bins(lambda *bins: (stationary_bin_probability(model, *bins), 0), x, step)


def hitting_probability(model: Model, low: Array, high: Array, target: Any = None) -> ArrayPair:
    """P(low < τ ≤ high), on any target or on one, and its error."""
    edges = low, high
    if target is None:
        (more, less), error = passage_times.survival(model, edges, with_error=True)
    else:
        (less, more), error = passage_times.completion(model, edges, model.target_number(target))
    return np.maximum(more - less, 0), error.sum(axis=0)


def first_passage_density(model: Model, t: Array, target: Any = None) -> Route:
    cycle = model.process.scales.cycle_quantile(0.5)
    step = _NARROW * np.minimum(t, 100 * cycle)
    return _from_narrow_bins(partial(hitting_probability, model, target=target), t, step)


def _moving(model: Model, t: Array) -> ArrayPair:
    return positions.in_bins(model, -_FAR, _FAR, t)


def _has_quick_positions(model: Model) -> bool:
    return not (model.process.return_trip or takes_fourier_series(kernel_of(model, goes_on=True)))


def survival(model: Model, t: Array) -> Route:
    """Whatever survives is moving or refractory."""
    process = model.process
    if process.recurs or not (process.motion.has_positions and _has_quick_positions(model)):
        return Route()
    refractory = phases.refractory_probability(model, t, method="general", with_error=True)
    value, error = np.add(refractory, _moving(model, t))
    method = "the probability of moving plus that of waiting"
    return Route(value, 3 * error + 1e-8, method, is_papers_case(process))


def refractory_probability(model: Model, t: Array) -> Route:
    process = model.process
    alive = 1.0
    error = 0.0
    if not _has_quick_positions(model):
        return Route()
    if process.completes and not process.recurs:
        alive, error = passage_times.survival(model, t, with_error=True)
    moving, its_error = _moving(model, t)
    method = "the survival probability minus that of moving"
    has_closed_form = bool(rates_without_target(process))
    return Route(alive - moving, 3 * (error + its_error) + 1e-8, method, has_closed_form)


def stationary_refractory_probability(model: Model) -> Route:
    moving = stationary_bin_probability(model, np.array(-inf), np.array(inf))
    return Route(1 - moving - stationary_return_probability(model), 1e-8, "the total probability")


def splitting_probability(model: Model) -> Route:
    """One less the chance of the other targets, from the fluxes in time and not in s."""
    kernel = kernel_of(model)
    if not kernel.features.has_time_domain or any(a.defect() for a in kernel.attempts):
        return Route()
    first, later = (
        np.array([each.hits(target).mass for target in each.targets]) for each in kernel.attempts
    )
    renewed = kernel.renews * (1 - first.sum()) * later[:-1].sum() / later.sum()
    method = "the other target's flux in time"
    return Route(1 - first[:-1].sum() - renewed, 1e-9, method, is_independent=True)


def success(model: Model, lifetime: Law) -> Route:
    """One less the chance of outliving the search, from the survival or its transform."""
    if rate := lifetime.constant_rate:
        return Route(1 - rate * survival_transform(model, rate), 2e-9, "the survival's transform")
    if not lifetime.is_atom or lifetime.never:
        return Route()
    deadline = lifetime.support_start
    if hits_on_atoms(model.process):  # whose first route may be 1 − S itself
        return _on_a_lattice(model.process, deadline)
    left, error = passage_times.survival(model, deadline, with_error=True)
    return Route(1 - left, 3 * error + 1e-8, "the survival at the deadline")


def _on_a_lattice(process: Process, deadline: float) -> Route:
    """For measured times, P(τ ≤ deadline) lies between its values with times rounded up and down.

    On a lattice the renewal equation is a quotient of power series: hits / (1 − resets × delays).
    """
    runs = process.motion.measured_runs
    delay = process.delay.independent
    clock = process.clock
    if not (runs and delay and deadline) or process.motion.quenched_mixture or runs.law.can_fail:
        return Route()
    t = np.linspace(0, deadline * (1 + SIMULTANEOUS), _CELLS + 1)
    law = runs.law
    hit_by = law.at(t, sums_to(law.weights * clock.at_least(law.times)))
    cumulative = np.array([hit_by, law.cdf(t) - hit_by + clock.cdf(t) * law.sf(t), delay.cdf(t)])
    damping = _DAMPING ** (np.arange(t.size) / (4 * _CELLS))

    def done(rounded: Array) -> float:
        hits, resets, delays = np.fft.rfft(np.diff(rounded, prepend=0) * damping, 4 * _CELLS)
        return np.sum(np.fft.irfft(hits / (1 - resets * delays))[: t.size] / damping)

    bounds = done(cumulative), done(cumulative.take(range(1, t.size + 1), 1, mode="clip"))
    method = "the renewal equation on a lattice, with times rounded up and down"
    return Route(np.mean(bounds), np.ptp(bounds) / 2 + 1e-9, method, is_independent=True)


def mean_square_displacement(model: Model, t: Array, rough: Array) -> Route:
    """∫ 2d P(|x − x0| > d) dd, by the trapezoid rule in ln d. `rough` only sets its range."""
    x0, x_reset = model.process.starts
    step = math.log(1e5) / 62
    distances = math.sqrt(rough.max()) * 100 * np.exp(-step * np.arange(63))[:, None]
    weights = 2 * step * distances**2
    inside, error = positions.in_bins(model, x0 - distances, x0 + distances, t)
    moving, _ = _moving(model, t)
    terms = weights * (moving - inside)
    value = sum(terms) + (1 - moving) * as_law(x_reset).mean_square(x0)
    allowed = (
        2 * abs(sum(terms[::2]) - sum(terms[1::2]))
        + sum(weights * error)
        + 30 * (abs(terms[0]) + distances[-1] ** 2)
        + 1e-2 * value  # walls and kinks slow the rule down
    )
    return Route(np.where(allowed < 0.1 * value, value, nan), allowed, "an integral over bins")
