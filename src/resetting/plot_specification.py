"""How an observable is shown. It is plain data, so that a figure's job imports no physics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

# With no more times than this, a figure puts the sweep along its axis.
FEW_TIMES = 5


@dataclass(frozen=True)
class PlotSpecification:
    title: str = ""  # in the report
    label: str = ""  # of the vertical axis, in Matplotlib's mathtext
    figure: Literal["agreement", "optimum", "potential", "trajectory"] = "agreement"
    # A wide range of values gets a log axis: for all of them, or for all but a few dips and tails.
    log_axis: Literal["never", "whole", "bulk"] = "whole"
    value_key: str = ""  # the model's key whose value it gives, which then labels that axis
    is_by_state: bool = False  # its column x names the states of a chain
    start: float = 0.0  # the position from which x/t is measured
    no_error_bar: str = "infinite variance"  # why a simulated point may have none

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> Self:
        """From an observable's entry in settings.json, which holds more."""
        return cls(**{name: entry[name] for name in cls.__annotations__ if name in entry})
