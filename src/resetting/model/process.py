"""The whole process: a motion, interrupted by resets, each followed by a refractory period."""

import copy
import math
from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from resetting.errors import InputError
from resetting.model.boundaries import Boundaries
from resetting.model.cycles import with_return_trip
from resetting.model.dotted import flattened, keys_in, with_value
from resetting.model.field import walls_of
from resetting.model.geometry import Geometry
from resetting.model.laws import Exponential, Geometric, Law, NoLaw
from resetting.model.laws.bounded import fixed
from resetting.model.laws.resolving import resolve
from resetting.model.normal_form import Process, is_in_closed_form, normal_form
from resetting.model.parameters import Parameters
from resetting.model.positions import as_law, mean_place
from resetting.model.refractory.base import LinearRefractory, Refractory
from resetting.model.refractory.varying import varying_refractory
from resetting.model.refractory.written import Varying
from resetting.model.refusals import Result, refusal, require
from resetting.model.regions import usual_rate
from resetting.model.solvable import require_solvable
from resetting.model.tabulated_field.domain import FIRST, Domain
from resetting.numerics.arrays import Array, finite_or_huge
from resetting.validation import (
    SettingError,
    Settings,
    as_mapping,
    suggest,
    validate,
)

# An event this close to an observation time, relatively, has happened by then. Otherwise
# rounding would decide whether three reset times of 0.1 are over at t = 0.3.
SIMULTANEOUS = 1e-12

# The most cycles that a simulation may take unless more are asked for: about two minutes.
DEFAULT_MAX_CYCLES = 1e10

# This share of the attempts that end lasts longer than a usual one.
_USUAL = 0.3


IGNORED_REFRACTORY = (
    "the refractory period is ignored, since nothing resets; to begin with one give "
    "starts_resting: true, and for one after each passage at_target: reset"
)

# Keys that are left out while they are unset, so that stored settings and streams stay the same.
_LATER_KEYS = {"wall", "reactivity", "period", "starts_resting", "at_target", "return_trip"}


class Model(Geometry):
    """A motion that is reset at random times, with a refractory period after each reset.

    It is immutable. Each part may also be given as a mapping, as in a study file.

    Parameters
    ----------
    motion : Motion
        How the particle moves between resets.
    reset : Law
        The distribution of the time until a reset. Any continuous SciPy distribution on [0, ∞)
        serves. An exponential one, given as a mapping, may have a rate that depends on x.
    refractory : Law, optional
        The distribution of the refractory period after it.
    x0, x_reset : float, optional
        The start, by default 0, and where a reset puts the particle, by default the start.
        `x_reset` may be a random position, from which the start is then drawn unless it is given.
    target, wall : float or pair of float, optional
        The absorbing and the reflecting points. In a chain, places are the names of states.
    reactivity : float, optional
        The targets absorb a flux of this times the density there.
    period : float, optional
        The circumference of a ring.
    coupling : Proportional, optional
        A part of the refractory period that grows with the reset time.
    starts_resting : bool, optional
        The process begins with a refractory period.
    at_target : {"stop", "reset"}, optional
        With "reset", reaching a target is a reset, and the process goes on.
    return_trip : ReturnTrip, optional
        How the particle travels back after a reset, before its refractory period.
    parameters : mapping, optional
        Named numbers for use in formulas.

    Examples
    --------
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> Model(motion=Diffusion(D=1), reset=Exponential(rate=2), target=1)
    Model(motion=Diffusion(D=1.0), reset=Exponential(rate=2.0), target=1.0)
    """

    _domain: Domain = FIRST

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        """Build a model from the `model` block of a study.

        Parameters
        ----------
        settings : mapping
            The keys of a model.

        Returns
        -------
        Model
            Bad settings raise `InputError`.

        Examples
        --------
        >>> settings = {"motion": {"kind": "diffusion", "D": 1}, "reset": "none"}
        >>> Model.from_dict(settings).motion
        Diffusion(D=1.0)
        """
        return validate(cls, settings)

    def to_dict(self) -> Settings:
        """Return the settings, in the form that `from_dict` takes.

        Returns
        -------
        dict
            With defaults filled in, and formulas as they were written.

        Examples
        --------
        >>> settings = {"motion": {"kind": "diffusion", "D": 1}, "reset": "none"}
        >>> Model.from_dict(settings).to_dict()["reset"]
        {'law': 'none'}
        """
        empty = {key for key in ("x0", "parameters") if getattr(self, key) in (None, {})}
        unset = empty | (_LATER_KEYS - self._later_keys.keys())
        return self.model_dump(exclude=unset) | copy.deepcopy(self._written)

    @property
    def _settings(self) -> Settings:
        """Without a start that was never given, so that it can follow a random x_reset.

        Nor with a period that came from a file.
        """
        unset = {"x0", "period"} - self.model_fields_set
        return {
            key: value for key, value in self if key not in unset and (key, value) != ("x0", None)
        }

    @property
    def _later_keys(self) -> Settings:
        """Those that are set."""
        return self.model_dump(include=_LATER_KEYS, exclude_defaults=True)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some keys changed.

        Parameters
        ----------
        **changes : dict
            The new values. A key may be dotted, as in ``**{"motion.D": 2}``. `parameters` are
            updated by name, with every formula that uses them.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> settings = {"motion": {"kind": "diffusion", "D": 1}, "reset": "none"}
        >>> Model.from_dict(settings).replace(target=2).target
        2.0
        """
        settings = self._settings | self._written
        if isinstance(changes.get("parameters"), Mapping):
            changes["parameters"] = {**settings["parameters"], **changes["parameters"]}
        for key in sorted(changes):  # a whole part comes before the keys in it
            whole, _, name = key.partition(".")
            if whole == "parameters" and name and name not in self.parameters:
                raise SettingError(key, f"not in the model; {suggest(key, self.numeric_keys)}")
            settings = with_value(settings, key, changes[key])
        return self.from_dict(settings).on_domain(self.domain)

    def on_domain(self, domain: Domain) -> Self:
        """The same model, for the theory to solve with the far ends of its field cut there."""
        moved = self.model_copy()
        moved._domain = domain
        return moved

    @property
    def domain(self) -> Domain:
        return self._domain

    def require(self, *results: Result) -> None:
        """Raises an InputError, with the reason, if the theory cannot give them."""
        require(self.process, *results)

    @property
    def process(self) -> Process:
        return normal_form(self)

    @property
    def numeric_keys(self) -> list[str]:
        return keys_in(self.to_dict())

    def value_of(self, key: str) -> float:
        """The number under a dotted key."""
        found = flattened(self.evaluated().to_dict() | {"parameters": self.parameters}).get(key)
        if isinstance(found, bool) or not isinstance(found, int | float):
            raise InputError(
                f"{key} is not a number in the model; {suggest(key, self.numeric_keys)}"
            )
        return float(found)

    @property
    def search_time(self) -> float:
        """Roughly how long the motion takes to get to a target."""
        if self.motion.field:
            return self.regions(self.start)[0].tabulated_field.search_time
        return self.motion.search_time(self.start, self.boundaries)

    def evaluated(self) -> Self:
        """With numbers in place of the parameters, so that equal processes compare equal."""
        if not self.parameters:
            return self
        return self.from_dict(self._settings | {"parameters": {}}).on_domain(self.domain)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_solvable(self)
        return self

    def typical_distance(self, t: Any) -> Array:
        """Roughly how far from x_reset an attempt of length t ends."""
        centre, variance = as_law(self.reset_position).moments
        if (motion := self.motion.gaussian) and self.boundaries == Boundaries():
            return abs(motion.centre(centre, t) - centre) + np.sqrt(motion.variance(t) + variance)
        if self.motion.field:
            return self.field_from(self.reset_position).reach(t) + math.sqrt(variance)
        return self.motion.spread(centre, t) + math.sqrt(variance)

    def usual_spread(self, t: float = inf) -> float:
        """Roughly how far apart the paths of an attempt of usual length lie, by the time t."""
        clock = self.usual_clock
        t = min(t, float(clock.isf(_USUAL + (1 - _USUAL) * clock.never))) or 1.0
        if self.motion.field and not is_in_closed_form(self.process):
            return self.field_from(self.reset_position).spread(t)
        return float(self.motion.spread(self.reset_position, t))

    @property
    def clock(self) -> Law:
        """The time of a reset by the clock: an atom at ∞ for `none`, and for a rate r(x)."""
        return fixed(inf) if isinstance(self.reset, Geometric) else resolve(self.reset, inf)

    @property
    def usual_clock(self) -> Law:
        """`clock`, or for a rate r(x) one with its time scale. It only guides grids."""
        if (rate := self.reset_rate) is None:
            return self.clock
        if lag := self.motion.step_time:
            rate = rate / lag
        elif self.has_states:
            rate = max(dict(rate).values())
        elif self.motion.field:
            field = self.field_from(self.reset_position)
            reaches = (side.reach for side in field.sides)
            rate = usual_rate(rate, field.start, field.time_scale, *reaches)
        else:
            centre = mean_place(self.reset_position)
            reach = partial(self.motion.spread, centre)
            rate = usual_rate(rate, centre, self.search_time, reach, reach)
        return Exponential.model_construct(rate=rate)

    @property
    def delay(self) -> Refractory:
        """From a reset to the next attempt."""
        then = self.refractory_period
        return with_return_trip(self, then) if self.return_trip else then

    @property
    def initial_refractory(self) -> Law | None:
        """The distribution of the refractory period that the process begins with, if it does."""
        law = resolve(self.refractory, 0.0)
        return law if self.starts_resting and law.support_end > 0 else None

    @property
    def recurs(self) -> bool:
        """Whether reaching a target is a reset."""
        return self.at_target == "reset"

    @property
    def ignores_refractory(self) -> bool:
        is_unused = not (self.process.renews or self.recurs or self.refractory_period.is_zero)
        return is_unused and isinstance(self.reset, NoLaw)  # a rate of 0 may be part of a sweep

    @property
    def coupling_factor(self) -> float:
        return self.coupling.factor if self.coupling else 0.0

    @property
    def refractory_period(self) -> Refractory:
        if isinstance(self.refractory, Varying):
            return varying_refractory(self.model_copy(update={"parameters": Parameters()}))
        return LinearRefractory(resolve(self.refractory, 0.0), self.coupling_factor)

    @property
    def refractory_tail_index(self) -> float:
        """Without a target. Of a linear refractory period, only its own draw counts."""
        return self.delay.tail_index(inf if self.delay.linear else self.usual_clock.tail_index)

    @property
    def resets(self) -> bool:
        return self.clock.support_start < inf or self.reset_rate is not None

    @property
    def has_delay_by_distance(self) -> bool:
        """Whether there are resets whose delay depends on the way back."""
        return self.delay.needs_distance and self.resets

    @property
    def has_gaussian_tails(self) -> bool:
        """Given the resets and delays, the position is a Gaussian."""
        is_free = self.boundaries == Boundaries() and self.motion.gaussian is not None
        return (
            is_free
            and not (self.delay.needs_distance or self.initial_refractory)
            and is_in_closed_form(self.process)
        )

    @property
    def has_passage_density(self) -> bool:
        """Whether a density, beside any fronts of the motion, describes the first-passage time."""
        return not refusal(self.process, "passage density")

    def data_report(self) -> str:
        """What was read from files, in a line."""
        report = self.motion.data_report()
        if not (report and self.motion.field):
            return report
        if self.period:
            return f"{report}; the ends are joined, into a ring of period {self.period:.7g}"
        walls = " and ".join(f"{wall:g}" for wall in walls_of(self) if math.isfinite(wall))
        return f"{report}; the ends are walls, at {walls}"

    def cycle_quantile(self, above: Any) -> Any:
        """Roughly, the length that a cycle exceeds with the probability `above`."""
        attempt = finite_or_huge(self.usual_clock.isf(above))
        return attempt + finite_or_huge(self.delay.quantile(above, attempt))

    def identity(self) -> Settings:
        """What the process is, whatever way it was written: the key of its random streams."""
        others = self._later_keys
        if self.return_trip:
            others["return_trip"] = repr(self.return_trip)
        return others | {
            "motion": self.motion.identity(),
            "reset": self.reset.identity(),
            "refractory": self.refractory.identity(),
            "x": [*map(as_mapping, (self.start, self.reset_position)), self.target],
            "stretch": 1 + self.coupling_factor,
        }
