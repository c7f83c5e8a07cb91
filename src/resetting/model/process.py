"""The whole process: a motion, interrupted by resets, each followed by a rest."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import SerializeAsAny, field_validator, model_validator

from resetting.errors import InputError
from resetting.model.hitting import Hit
from resetting.model.laws import Law, NoLaw, Sharp
from resetting.model.measured import Measured
from resetting.model.motions import GaussianMotion, Motion
from resetting.model.scipy_law import ScipyLaw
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


class Proportional(Block):
    """A refractory period is its own draw plus `factor` times the phase before it."""

    kind: Annotated[Literal["proportional"], LowerCase] = "proportional"
    factor: NonNegative


class Model(Block):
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
        return choose_class(Motion, "kind", given)

    @field_validator("reset", "refractory", mode="before")
    @classmethod
    def _law(cls, given: Any) -> Law:
        if hasattr(given, "dist") and hasattr(given, "support"):
            return ScipyLaw(distribution=given)
        return choose_class(Law, "law", given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.phase.support[1] == 0:
            raise problem_at("reset.time", "must be greater than 0; for no resetting use law: none")
        if isinstance(self.motion, Measured):
            for key in ("target", "x_reset", "x0"):
                if getattr(self, key) not in (None, 0):
                    raise problem_at(key, "measured times have no positions; remove this key")
        elif self.target is not None:
            if type(self.motion).hit is Motion.hit:
                kind = self.motion.model_dump()["kind"]
                raise problem_at("target", f"not supported with the {kind} motion; remove it")
            for key, start in (("x0", self.x0), ("x_reset", self.reset_position)):
                if start == self.target:
                    raise problem_at("target", f"lies at {key} = {start:g}; move one of them")
        return self

    @property
    def phase(self) -> Law:
        """The law of a propagation phase: the reset law, with `none` as an atom at ∞."""
        return Sharp.model_construct(time=math.inf) if isinstance(self.reset, NoLaw) else self.reset

    @property
    def rest(self) -> Law:
        """The law of a refractory period's own draw, with `none` as an atom at 0."""
        none = isinstance(self.refractory, NoLaw)
        return Sharp.model_construct(time=0.0) if none else self.refractory

    @property
    def resets(self) -> bool:
        return not isinstance(self.reset, NoLaw)

    @property
    def stretch(self) -> float:
        """A cycle lasts stretch × phase + rest."""
        return 1 + self.coupling.factor if self.coupling else 1.0

    @property
    def reset_position(self) -> float:
        return self.x0 if self.x_reset is None else self.x_reset

    @property
    def completes(self) -> bool:
        """Whether there is a first-passage problem."""
        return self.target is not None or isinstance(self.motion, Measured)

    def hit(self, start: float) -> Hit:
        """The law of the free completion time from `start`."""
        if not self.completes:
            raise InputError("the model has no target; add one, as in target: 1")
        return self.motion.hit(start, self.target)

    def spatial_motion(self) -> GaussianMotion:
        if not isinstance(self.motion, GaussianMotion):
            raise InputError("measured times have no positions; use a diffusion or harmonic motion")
        return self.motion

    def identity(self) -> dict[str, Any]:
        """What the process is, whatever way it was written: the key of its random streams."""
        parts: dict[str, Any] = {
            name: law.describe() if isinstance(law, ScipyLaw) else law.model_dump()
            for name, law in (("reset", self.reset), ("refractory", self.refractory))
        }
        motion = self.motion
        parts["motion"] = (
            motion.runs.digest if isinstance(motion, Measured) else motion.model_dump()
        )
        return parts | {"x": [self.x0, self.reset_position, self.target], "stretch": self.stretch}
