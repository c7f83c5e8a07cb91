"""One point of a sweep."""

from typing import NamedTuple

from resetting.checks.labels import equations
from resetting.model.process import Model
from resetting.validation import Settings


class Point(NamedTuple):
    values: Settings  # numbers, or the labels of distributions and states
    model: Model

    @property
    def label(self) -> str:
        return equations(self.values)

    def naming(self, what: str) -> str:
        """As in: survival at reset.rate = 2."""
        return f"{what} at {self.label}" if self.values else what
