"""The density of the particles that are moving."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from resetting.errors import InputError
from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.arrays import Array
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTimeAndSpace, asymptote
from resetting.observables.histogram import (
    SHARE_OF_THE_SPREAD,
    Histogram,
    bins_at,
    count_in_bins,
    nearest_masses,
)
from resetting.validation import Flag, Positive, problem_at

if TYPE_CHECKING:
    from resetting.simulate.streams import Stream


class Density(Histogram, OverTimeAndSpace):
    name = "density"
    look = Look("Density", "density of moving particles $p(x,t)$")
    needs = ("positions",)
    optional_keys = ("asymptotic",)
    bin_width: Positive | None = None
    asymptotic: Flag | None = None

    @model_validator(mode="after")
    def _bins_apart(self) -> Self:
        if self.is_by_state and self.bin_width:
            raise problem_at("bin_width", "a chain's states need no bins; remove it")
        gap = np.inf if self.is_by_state else np.diff(np.sort(self.x)).min(initial=np.inf)
        if self.bin_width and self.bin_width > gap * (1 + 1e-9):
            raise problem_at("bin_width", f"makes the bins overlap; use {gap:g} or less")
        return self

    def bins(self, model: Model) -> tuple[Array, Array]:
        """Centred on each x, and by default narrow enough to stand for the density there."""

        def width(t: float) -> float:
            return self.bin_width or SHARE_OF_THE_SPREAD * model.usual_spread(t)

        low, high = np.hstack([bins_at(self.places, model, partial(width, t)) for t in self.t])
        return low, high

    def theory(self, model: Model) -> Columns:
        from resetting.theory import asymptotics, position_masses

        columns = super().theory(model)
        if self.asymptotic:
            columns |= asymptote(partial(_long_time_form, model, self.rows()), self.rows()["t"] > 0)
            with suppress(InputError):  # the asymptote has then said why
                left, right = (asymptotics.front_speed(model, side) for side in ("left", "right"))
                columns |= {"front_left": -left, "front_right": right}
        if model.motion.has_point_masses:
            found = [nearest_masses(position_masses(model, t), self.places) for t in self.t]
            columns |= {key: np.concatenate([each[key] for each in found]) for key in found[0]}
        return columns

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory.quantities.positions import in_bins

        columns = super().for_checks(model, values, is_simulated)
        if is_simulated:
            inside = in_bins(model, *self.bins(model), self.rows()["t"])
            columns |= self.binned(model, *inside)
        return columns

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.paths import at_times

        lows, highs = (np.split(edges, len(self.times)) for edges in self.bins(model))
        seen = np.empty(n)
        counts = [
            count_in_bins(paths.reveal(seen), low, high, model.period)
            for paths, low, high in zip(
                at_times(model, stream, n, self.t), lows, highs, strict=True
            )
        ]
        return Summary(n, np.ravel(counts))


def _long_time_form(model: Model, rows: dict[str, Array]) -> Array:
    """eq:Approximation_NESS: the steady state within the fronts, and beyond them no reset."""
    from resetting.theory import asymptotics, pathway_density, stationary_density

    x, t = (rows[key][rows["t"] > 0] for key in ("x", "t"))
    left, right = asymptotics.front_speed(model, "left"), asymptotics.front_speed(model)
    y = (x - model.start) / t
    unreset = pathway_density(model.replace(starts_resting=False), x, t, 0)
    return np.where((-left < y) & (y < right), stationary_density(model, x), unreset)
