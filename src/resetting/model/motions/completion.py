"""The motion that is known only by the distribution of the time that it takes to complete."""

from math import inf
from typing import Any, Literal

from resetting.model.boundaries import Boundaries
from resetting.model.laws import Law
from resetting.model.laws.composite import AnyLaw
from resetting.model.laws.resolving import resolve
from resetting.model.motions.base import Motion
from resetting.model.part import Conflict


class Completion(Motion):
    """A process that is known only by the distribution of the time that it takes.

    Parameters
    ----------
    time : Law
        Of the time to complete without resets. In a mixture, the distribution none never completes.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=Completion(time={"law": "gamma", "shape": 2, "mean": 3}), reset="none")
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    3
    """

    has_positions = False
    kind: Literal["completion"] = "completion"
    time: AnyLaw

    _conflicts = (
        Conflict(
            "time",
            lambda motion: not resolve(motion.time, inf).break_points().size,
            "is always 0 or infinite; give a distribution of finite times above 0",
        ),
    )

    def hitting_time(self, start: float, boundaries: Boundaries) -> Law:
        return resolve(self.time, inf)

    def identity(self) -> Any:
        return {"completion": self.time.identity()}
