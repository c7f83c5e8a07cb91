"""The keys of a model, and how each is read."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from resetting.formulas.scope import names_used, parameters_in_scope
from resetting.model.laws import Law, NoLaw
from resetting.model.laws.by_position import ByPosition
from resetting.model.laws.composite import law_from
from resetting.model.laws.scipy_law import is_distribution
from resetting.model.motions import Motion
from resetting.model.parameters import Parameters, awaits_parameters, parameters_of, with_formulas
from resetting.model.positions import RandomPosition, is_a_law, position_from
from resetting.model.refractory.written import VARIABLES, Varying
from resetting.model.return_trips import ReturnTrip
from resetting.model.states import Numbers
from resetting.validation import (
    Block,
    Flag,
    LowerCase,
    NonNegative,
    Positive,
    Settings,
    as_mapping,
    choose_class,
    infinity_as_none,
    problem_at,
)


class Proportional(Block):
    r"""A coupling that adds a multiple of each reset time to the refractory period after it.

    Parameters
    ----------
    factor : float
        c.

    Notes
    -----
    .. math:: R = R_0 + c\, T

    Examples
    --------
    >>> Proportional(factor=0.5)
    Proportional(factor=0.5)
    """

    kind: Annotated[Literal["proportional"], LowerCase] = "proportional"
    factor: NonNegative


def _motion(given: Any) -> Motion:
    if is_distribution(given):
        raise ValueError("this is a distribution, not a motion; use it as reset or refractory")
    return choose_class(Motion, "kind", given)


def _reset(given: Any, info: ValidationInfo) -> Law:
    return ByPosition.of(given, _states(info)) or law_from(given)


def _refractory(given: Any) -> Law:
    varies = isinstance(given, Mapping) and names_used(given) & VARIABLES
    return Varying.of(given) if varies else law_from(given)


class Keys(Block):
    """The base of `Model`, which describes them."""

    motion: Annotated[SerializeAsAny[Motion], BeforeValidator(_motion)]
    reset: Annotated[SerializeAsAny[Law], BeforeValidator(_reset)]
    refractory: Annotated[SerializeAsAny[Law], BeforeValidator(_refractory)] = (
        NoLaw.model_construct()
    )
    x0: Any = 0.0
    x_reset: Any = None
    wall: Any = None
    period: Positive | None = Field(default=None, validate_default=True)
    target: Any = None
    coupling: Proportional | None = None
    reactivity: Annotated[Positive | None, BeforeValidator(infinity_as_none)] = None
    starts_resting: Flag = False
    at_target: Annotated[Literal["stop", "reset"], LowerCase] = "stop"
    return_trip: SerializeAsAny[ReturnTrip] | None = None
    parameters: Annotated[dict[str, float], AfterValidator(Parameters)] = Parameters()
    # The keys that hold formulas of the parameters, as they were written.
    _written: Settings = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _with_parameters(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(given, Mapping):
            return build(given)
        parameters = parameters_of(given.get("parameters"))
        # A part that was built outside a model is read again if it awaits parameters.
        given = {
            key: part.model_dump() if awaits_parameters(part) else part
            for key, part in given.items()
        }
        if is_a_law(given.get("x_reset")):
            given.setdefault("x0", None)
        with parameters_in_scope(parameters):
            model = build(given | {"parameters": parameters})
            if not parameters:
                return model
            values = model.model_dump()
            written = {key: with_formulas(values[key], given[key], parameters) for key in given}
        model._written = {key: value for key, value in written.items() if value != values[key]}
        return model

    @field_validator("x0", "x_reset")
    @classmethod
    def _start(cls, given: Any, info: ValidationInfo) -> Any:
        states = _states(info)
        if not is_a_law(given):
            return None if given is None else position_from(given, states)
        if info.field_name == "x0":
            raise ValueError(
                "must be one position; for a random start, remove x0 and give a random x_reset"
            )
        law = choose_class(RandomPosition, "law", as_mapping(given), states)
        if states and not law.atoms:
            raise problem_at("law", "a chain's states have no order; use law: discrete")
        return law

    @field_validator("period")
    @classmethod
    def _ring(cls, period: float | None, info: ValidationInfo) -> float | None:
        """A periodic file makes a ring, unless there are walls. A ring makes a file periodic."""
        if (motion := info.data.get("motion")) is None:
            return period
        if period is None:
            return motion.own_period if info.data.get("wall") is None else None
        info.data["motion"] = motion.on_ring(period)
        return period

    @field_validator("target", "wall")
    @classmethod
    def _places(cls, given: Any, info: ValidationInfo) -> Any:
        """A ring has no upper end, nor has a chain, so there the order given tells them apart."""
        if given is None:
            return None
        states = _states(info)
        places = [position_from(each, states) for each in np.array(given, object, ndmin=1)]
        most = 2
        wanted = "be one position, or two different ones, as in [-1, 2]"
        if states:
            most = len(states)
            wanted = "list one state or more, each once"
        if not 1 <= len(set(places)) == len(places) <= most:
            raise ValueError(f"must {wanted}")
        if not (states or info.data.get("period")):
            places.sort()
        return tuple(places) if places[1:] else places[0]


def _states(info: ValidationInfo) -> Numbers:
    return getattr(info.data.get("motion"), "state_numbers", None)
