"""The key `data`: files of the user's own measurements."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from resetting.model.motions.measured import Measured
from resetting.validation import Block, Flag, Number, Text, problem_at, validate

# These say how to read raw times, as for a measured motion.
_OF_PASSAGES = (
    "column",
    "start",
    "end",
    "completed",
    "censored",
    "cutoff",
    "count",
    "where",
    "events",
)
_LONGEST_LABEL = 80


class DataSet(Block):
    """A table of values with errors, or raw first-passage times."""

    file: Text | None = None
    passages: Text | None = None
    label: Text | None = None
    columns: dict[str, Text] | None = None
    scale: dict[str, Number] | None = None
    at: dict[str, Text] | None = None
    check: Flag = False
    decimal: Literal["point", "comma"] | None = None
    column: Text | None = None
    start: Text | None = None
    end: Text | None = None
    completed: Text | None = None
    censored: Text | None = None
    cutoff: Any = None
    count: Text | None = None
    where: Any = None
    events: Flag | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if (self.file is None) == (self.passages is None):
            raise problem_at("file", "give either file, for a table, or passages, for raw times")
        for key in _OF_PASSAGES if self.file else ():
            if getattr(self, key) is not None:
                raise problem_at(key, "is for passages; name a table's columns under columns")
        if len(self.label or "") > _LONGEST_LABEL or not self.name.isprintable():
            raise problem_at("label", f"must be one line of at most {_LONGEST_LABEL} characters")
        for key, factor in (self.scale or {}).items():
            if factor == 0 or (factor < 0 and (self.passages or key == "error")):
                raise problem_at("scale", f"that of {key} must be greater than 0")
        return self

    @property
    def path(self) -> Path:
        return Path(self.file or self.passages or "")

    @property
    def name(self) -> str:
        return (self.label or "").strip() or self.path.name

    def reader(self, by: str | None, column: str | None) -> Measured:
        options = {key: getattr(self, key) for key in (*_OF_PASSAGES, "decimal")}
        options |= {"file": self.passages, "by": by, "column": self.column or column}
        return validate(Measured, options)


class DataSets(Block):
    data: Annotated[
        tuple[DataSet, ...],
        BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    ] = ()

    @model_validator(mode="after")
    def _told_apart(self) -> Self:
        names = [each.name for each in self.data]
        for name in (name for name in names if names.count(name) > 1):
            raise problem_at("data", f"two sets are called '{name}'; give each a label of its own")
        return self
