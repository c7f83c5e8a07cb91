"""The whole process: a motion, interrupted by resets, each followed by a rest."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import SerializeAsAny, field_validator, model_validator

from resetting.errors import InputError
from resetting.model.laws import Law, NoLaw, Sharp
from resetting.model.laws.scipy_law import is_distribution, law_of
from resetting.model.motions import Motion
from resetting.model.motions.measured import Sample
from resetting.model.propagator import Boundaries
from resetting.model.rests import LinearRest, Rest
from resetting.numerics.arrays import Array
from resetting.validation import (
    Block,
    LowerCase,
    NonNegative,
    Number,
    choose_class,
    problem_at,
    validate,
)

# An event this close to an observation time, relatively, has happened by then. Otherwise
# rounding would decide whether three sharp phases of 0.1 are over at t = 0.3.
SIMULTANEOUS = 1e-12

# The most cycles that a simulation may take unless more are asked for: about two minutes.
DEFAULT_MAX_CYCLES = 1e10


class Proportional(Block):
    """A refractory period is its own draw plus `factor` times the phase before it."""

    kind: Annotated[Literal["proportional"], LowerCase] = "proportional"
    factor: NonNegative


class Model(Block):
    """Its three parts are `motion`, `phase` and `rest`."""

    motion: SerializeAsAny[Motion]
    reset: SerializeAsAny[Law]
    refractory: SerializeAsAny[Law] = NoLaw.model_construct()
    x0: Number = 0.0
    x_reset: Number | None = None
    target: Number | None = None
    coupling: Proportional | None = None

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        """Build a model from the `model` block of a study."""
        return validate(cls, settings)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump()

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some top-level keys changed."""
        return self.from_dict(dict(self) | changes)

    @field_validator("motion", mode="before")
    @classmethod
    def _motion(cls, given: Any) -> Motion:
        if is_distribution(given):
            raise ValueError("a distribution is a law, not a motion; use it as reset or refractory")
        return choose_class(Motion, "kind", given)

    @field_validator("reset", "refractory", mode="before")
    @classmethod
    def _law(cls, given: Any) -> Law:
        return law_of(given) if is_distribution(given) else choose_class(Law, "law", given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.phase.support[1] == 0:
            raise problem_at("reset.time", "must be greater than 0; for no resetting use law: none")
        if not self.motion.has_positions:
            for key in ("target", "x_reset", "x0"):
                if getattr(self, key) not in (None, 0):
                    raise problem_at(key, "measured times have no positions; remove this key")
        elif self.target is not None:
            for key, start in (("x0", self.x0), ("x_reset", self.reset_position)):
                if start == self.target:
                    raise problem_at("target", f"lies at {key} = {start:g}; move one of them")
            if self.motion.hitting_time(self.x0, self.boundaries) is None:
                kind = self.motion.model_dump()["kind"]
                raise problem_at("target", f"not supported with the {kind} motion; remove it")
        return self

    @property
    def phase(self) -> Law:
        """The law of a propagation phase: the reset law, with `none` as an atom at ∞."""
        return self.reset if self.resets else Sharp.model_construct(time=math.inf)

    @property
    def rest(self) -> Rest:
        none = isinstance(self.refractory, NoLaw)
        law = Sharp.model_construct(time=0.0) if none else self.refractory
        return LinearRest(law, self.coupling.factor if self.coupling else 0.0)

    @property
    def resets(self) -> bool:
        return not isinstance(self.reset, NoLaw)

    @property
    def can_fail(self) -> bool:
        runs = self.motion.measured_runs
        return runs is not None and runs.law.can_fail

    @property
    def renews(self) -> bool:
        """Whether an attempt can be followed by another: after a reset, or after a failure."""
        return self.resets or self.can_fail

    @property
    def strata(self) -> list[tuple[float, "Model"]]:
        """For measured runs in groups, each group's share and model. Otherwise empty."""
        runs = self.motion.measured_runs
        if runs is None or not runs.by_group:
            return []
        return [
            (w, self.model_copy(update={"motion": Sample(runs=part)})) for w, part in runs.strata
        ]

    @property
    def reset_position(self) -> float:
        return self.x0 if self.x_reset is None else self.x_reset

    @property
    def boundaries(self) -> Boundaries:
        return Boundaries(() if self.target is None else (self.target,))

    @property
    def completes(self) -> bool:
        """Whether there is a first-passage problem."""
        return self.target is not None or not self.motion.has_positions

    def require_completion(self) -> None:
        if not self.completes:
            raise InputError("the model has no target; add one, as in target: 1")

    def require_positions(self) -> None:
        if not self.motion.has_positions:
            raise InputError("this motion has no positions; use one on a line, such as diffusion")

    def cycle_quantile(self, above: Array) -> Array:
        """Roughly, the length that a cycle exceeds with the probability `above`."""
        phase = np.nan_to_num(self.phase.isf(above), nan=0.0, posinf=1e300)
        return phase + np.nan_to_num(self.rest.quantile(above, phase), nan=0.0, posinf=1e300)

    def identity(self) -> dict[str, Any]:
        """What the process is, whatever way it was written: the key of its random streams."""
        return {
            "motion": self.motion.identity(),
            "reset": self.reset.identity(),
            "refractory": self.refractory.identity(),
            "x": [self.x0, self.reset_position, self.target],
            "stretch": 1 + self.coupling.factor if self.coupling else 1.0,
        }
