"""What the parts of a model share: keys that conflict, and keys that are stored only if set."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from resetting.validation import Block, problem_at

# The default of a key that is left out while it is unset, so that stored settings stay the same.
OPTIONAL: Any = Field(None, exclude_if=lambda value: value is None)
# Of a data file, where it is ambiguous.
DecimalMark = Literal["point", "comma"] | None


class Conflict(NamedTuple):
    """If the condition `holds` for a block, its `key` has this `problem`."""

    key: str
    holds: Callable[[Any], Any]
    problem: str


class Part(Block):
    # The first that holds is raised. Its problem may name the value of a key, as in {low:g}.
    _conflicts: ClassVar[tuple[Conflict, ...]] = ()

    @model_validator(mode="after")
    def _without_conflicts(self) -> Self:
        for key, holds, problem in self._conflicts:
            if holds(self):
                raise problem_at(key, problem.format_map(vars(self)))
        return self

    def __hash__(self) -> int:
        try:
            return hash(tuple(getattr(self, key) for key in type(self).model_fields))
        except TypeError:  # a user's class may hold something that has no hash
            return id(self)
