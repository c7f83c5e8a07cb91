"""The density of the particles that are moving."""

from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from resetting import theory
from resetting.checks.estimators import Columns, Histogram
from resetting.errors import InputError
from resetting.model.positions import as_law
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.observables.base import OverTimeAndSpace, asymptote, joined
from resetting.observables.bins import bin_means, bins_at, nearest_masses
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.theory import asymptotics
from resetting.theory.quantities.positions import in_bins
from resetting.validation import Flag, Positive, problem_at


class Density(OverTimeAndSpace):
    name = "density"
    plot = PlotSpecification("Density", "density of moving particles $p(x,t)$", log_axis="bulk")
    needs = "position", "times", "position in time"
    bin_width: Positive | None = None
    asymptotic: Flag | None = None

    @model_validator(mode="after")
    def _bins_apart(self) -> Self:
        if self.bin_width:
            if self.is_by_state:
                raise problem_at("bin_width", "a chain's states need no bins; remove it")
            if self.bin_width > (gap := np.diff(self.places).min(initial=np.inf)) * (1 + 1e-9):
                raise problem_at("bin_width", f"makes the bins overlap; use {gap:g} or less")
        return self

    def theory(self, model: Model) -> Columns:
        columns = super().theory(model)
        if self.asymptotic:
            t, x = self.rows().values()
            begun = t > 0
            columns |= asymptote(partial(_long_time_form, model, x[begun], t[begun]), begun)
            with suppress(InputError):  # the asymptote has then said why
                columns["front_left"], columns["front_right"] = _fronts(model)
        if model.motion.has_point_masses:
            masses = [theory.position_masses(model, t) for t in self.t]
            columns |= joined([nearest_masses(each, self.places) for each in masses])
        return columns

    def references(self, model: Model, exact: Columns, is_simulated: bool) -> Columns:
        columns = super().references(model, exact, is_simulated)
        if is_simulated:
            bins = self.estimator_for(model)
            inside = in_bins(model, bins.low.ravel(), bins.high.ravel(), self.rows()["t"])
            columns |= bin_means(bins, *inside)
        return columns

    def contributions(self, paths: Paths) -> Any:
        return (each.moving() for each in paths.at(self.t))

    def estimator_for(self, model: Model) -> Histogram:
        low, high = np.stack([bins_at(self.places, model, t, self.bin_width) for t in self.t], 1)
        return Histogram(low, high, model.period)


def _fronts(model: Model) -> tuple[float, float]:
    return -asymptotics.front_speed(model, "left"), asymptotics.front_speed(model)


def _long_time_form(model: Model, x: Array, t: Array) -> Array:
    """eq:Approximation_NESS: the steady state within the fronts, and beyond them no reset."""
    left, right = _fronts(model)
    y = (x - as_law(model.start).moments[0]) / t
    unreset = theory.pathway_density(model.replace(starts_resting=False), x, t, 0)
    return np.where((left < y) & (y < right), theory.stationary_density(model, x), unreset)
