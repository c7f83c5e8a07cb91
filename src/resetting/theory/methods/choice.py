"""The choice of method for a function of time. Each takes the times that are still NaN."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resetting.model.process import SIMULTANEOUS
from resetting.numerics.arrays import Array, as_rows, quiet
from resetting.numerics.panels import TooFineError
from resetting.theory.accuracy import takes_fourier_series
from resetting.theory.closed.case import is_papers_case, rates_without_target
from resetting.theory.closed.density import poissonian_log_density, refractory_weight
from resetting.theory.closed.survival import FreeSearch
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.estimate import Estimate, exact
from resetting.theory.kernel import over_the_mixture
from resetting.theory.methods import contour, convolution, fourier_series, grid
from resetting.theory.methods.cycle import CUMULATIVE, WITH_THE_DELAY, Cycle, on_target
from resetting.theory.methods.query import Query, unsolved

# The relative error of a closed form that is a sum of several terms.
_ROUNDING = 1e-12
# Beyond so many steps, each of which costs a convolution one panel, a chain takes the grid.
_MOST_STEPS = 300


class Method(NamedTuple):
    """For flat times. The rows of the places are the further arguments of the quantity."""

    applies: Callable[[Query, Array], Any]  # one truth value for all the times, or one for each
    solve: Callable[[Query, Array, Array], Estimate]


@quiet()
def solve(query: Query, t: ArrayLike, *place: ArrayLike) -> Estimate:
    """At times `t`, and the further arguments `place` of the quantity, which broadcast."""
    arguments = as_rows(t, *place)
    shape = arguments.shape[1:]
    flat = arguments.reshape(len(arguments), -1)
    times, places = flat[0], flat[1:]
    value, error = unsolved(times)
    for method in METHODS:
        if not (rows := np.isnan(value)).any():
            break
        rows[rows] = method.applies(query, times[rows])
        if rows.any():
            value[rows], error[rows] = method.solve(query, times[rows], places[:, rows])
    if times.size and np.isnan(value).all():
        raise TooFineError
    return Estimate(value.reshape(shape), error.reshape(shape))


def _over_the_mixture(query: Query, t: Array, places: Array) -> Estimate:
    mean = over_the_mixture(lambda kernel: solve(replace(query, kernel=kernel), t, *places))
    return Estimate(*mean(query.kernel))


def _starts_late(query: Query, t: Array) -> Any:
    law = query.process.initial_delay
    return law and law.is_atom and query.renewals is None and query.quantity is not Cycle.displaced


def _after_the_delay(query: Query, t: Array, places: Array) -> Estimate:
    law = query.process.initial_delay
    assert law
    since = t - law.support_start
    is_early = since < -SIMULTANEOUS * t
    at_once = replace(query, kernel=query.kernel.changed(initial_delay=None))
    found = value, error = solve(at_once, since.clip(0), *places)
    value[is_early] = query.quantity in WITH_THE_DELAY
    error[is_early] = 0
    return found


def _in_closed_form(query: Query, t: Array, places: Array) -> Estimate:
    """The paper's formulas, and the flux of a motion that is never reset. NaN if there is none."""
    process = query.process
    quantity = query.quantity
    rates = rates_without_target(process)
    if rates and quantity is Cycle.refractory:
        return exact(refractory_weight(rates, t))
    if rates and quantity is Cycle.density:
        return exact(np.exp(poissonian_log_density(process, places[0], t)))
    if quantity in (Cycle.surviving, Cycle.hitting) and is_papers_case(process):
        search = FreeSearch(process)
        return exact(search.density(t) if quantity is Cycle.hitting else search.survival(t))
    if quantity is Cycle.hitting and not query.kernel.renews:
        flux = query.kernel.first.engine.hits_in_closed_form(np.where(t > 0, t, 1.0))
        if flux is not None:
            found = on_target(flux, *places) * (t > 0)
            return Estimate(found, _ROUNDING * found)
    return unsolved(t)


def _has_many_atoms(query: Query, t: Array) -> bool:
    process = query.process
    lag = process.motion.step_time
    is_suited = query.quantity in CUMULATIVE and not query.kernel.period
    are_many = not lag or process.killing or t.max() > _MOST_STEPS * lag
    return is_suited and hits_on_atoms(process) and bool(are_many)


def _on_a_grid(query: Query, t: Array, places: Array) -> Estimate:
    kernel = query.kernel
    if len(places):  # it does not tell the targets apart
        return unsolved(t)
    runs = [
        grid.MeasuredPathways(each.engine.until(t.max()), each.clock, kernel.process.delay)
        for each in dict.fromkeys(kernel.attempts)
    ]
    done, error = grid.completed(runs[0], runs[-1], t)
    return Estimate(1 - done if query.quantity is Cycle.surviving else done, error)


def _is_zero(query: Query, t: Array) -> bool:
    return query.quantity is Cycle.refractory and query.process.refractory.is_zero


METHODS = (
    Method(_is_zero, lambda _, t, places: exact(0 * t)),
    Method(lambda query, _: bool(query.process.motion.quenched_mixture), _over_the_mixture),
    Method(_starts_late, _after_the_delay),
    Method(lambda query, _: not query.is_general and query.renewals is None, _in_closed_form),
    Method(contour.applies, contour.solve),
    Method(lambda query, _: takes_fourier_series(query.kernel), fourier_series.solve),
    Method(_has_many_atoms, _on_a_grid),
    Method(fourier_series.applies_late, fourier_series.solve_late),
    Method(lambda query, _: not takes_fourier_series(query.kernel), convolution.solve),
)
