"""The key `fit`: which keys to fit, and to which data."""

from typing import Any, Literal

from pydantic import field_validator

from resetting.study.data_sets import DataSet
from resetting.validation import Block, NonNegative, Number, Positive, Text


class FitData(DataSet):
    """Raw times, or a table of the values of one `observable` with their errors."""

    observable: Text | None = None
    ends_at: Text | None = None
    frame: Positive | None = None
    rounded: Literal["nearest", "up", "down"] = "nearest"
    shortest: NonNegative = 0.0


class FitSettings(Block):
    """The keys to fit, each with its bounds if it has any, and the data."""

    free: dict[Text, tuple[Number, Number] | None]
    data: FitData

    @field_validator("free", mode="before")
    @classmethod
    def _from_names(cls, given: Any) -> Any:
        names = [given] if isinstance(given, str) else given
        if not names:
            raise ValueError("is empty; name the keys to fit, as in [motion.D]")
        is_list = isinstance(names, list) and all(isinstance(name, str) for name in names)
        return dict.fromkeys(names) if is_list else given
