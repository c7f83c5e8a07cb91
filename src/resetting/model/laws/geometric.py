"""Resets in discrete time."""

from typing import Annotated, Literal

from pydantic import Field

from resetting.errors import InputError
from resetting.model.laws.base import Law
from resetting.model.laws.bounded import Placeholder
from resetting.validation import NonNegative


class Geometric(Placeholder):
    """The resets of a chain with a `lag`: by chance, a step is a reset in place of a move.

    Parameters
    ----------
    probability : float
        Of a reset in one step, below 1.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> from resetting.model import Chain
    >>> walk = Chain(rates={"a": {"b": 0.5}}, lag=1)
    >>> model = Model(motion=walk, reset=Geometric(probability=0.2), x0="a", target="b")
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2.5
    """

    reason = "geometric resets count a chain's steps, and have no density in time"
    law: Literal["geometric"] = "geometric"
    probability: Annotated[NonNegative, Field(lt=1)]

    def resolved(self, none: float) -> Law:
        raise InputError(
            "geometric is only for reset, takes no shift, and cannot be part of a mixture; "
            "use it alone there, or use another distribution"
        )
