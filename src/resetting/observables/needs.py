"""What an observable may need of a model, and the refusal if the model lacks it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from resetting.model.process import Model
from resetting.validation import KeyPath


class Need(NamedTuple):
    is_met: Callable[[Model], Any]
    problem: str
    key: KeyPath | str = ()  # that is blamed, within the observable


POSITIONS = Need(
    lambda model: model.motion.has_positions,
    "needs positions, which this motion does not have; remove it",
)
COMPLETION = Need(
    lambda model: model.completes,
    "needs model.target, which is missing; add one under model, as in target: 1",
)
OPEN_LINE = (
    POSITIONS,
    Need(lambda model: model.target is None, "not supported with a target; remove one of them"),
    Need(
        lambda model: not model.has_states,
        "needs positions on a line, which a chain lacks; remove it",
    ),
)
