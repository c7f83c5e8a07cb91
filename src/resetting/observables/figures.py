"""The key `figure`: how the user wants a figure to look."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from resetting.validation import (
    Block,
    Flag,
    LowerCase,
    Number,
    SettingError,
    Text,
    as_number,
    problem_at,
    satisfying,
    suggest,
)

# In inches.
_WIDTHS = {"column": 3.4, "page": 7.0}
_NARROWEST = 2.5
_WIDEST = 20
# What has a label, beside the keys of the model.
_LABELLED = ("x", "y", "title", "t", "n", "theory", "simulation", "mean_time", "residual")
_LONGEST_LABEL = 200
_MOST_TICKS = 50
# Symbols with indices are surely valid, which spares most runs a second of importing Matplotlib.
_SYMBOL = r"(?:[A-Za-z0-9(),|=+/-]|\\,|\\(?:tau|langle|rangle)(?![A-Za-z]))"
_INDEX = r"(?:[A-Za-z0-9*]|\{-?[A-Za-z0-9]+\}|\{\\mathrm\{[A-Za-z()]+\}\})"
_USUAL_LABEL = re.compile(rf"(?:[^$\\]|\$(?:{_SYMBOL}(?:_{_INDEX})?(?:\^{_INDEX})?)+\$)*")
Corner = Literal["upper left", "upper right", "lower left", "lower right"]


def _inches(given: Any) -> Any:
    with suppress(TypeError, ValueError):
        width = _WIDTHS.get(str(given).strip().lower()) or as_number(given)
        if _NARROWEST <= width <= _WIDEST:
            return width
    raise ValueError(f"must be column, page, or from {_NARROWEST} to {_WIDEST} inches")


def _drawable(label: str) -> str:
    for line in label.split("\n"):
        dollars = len(re.findall(r"(?<!\\)\$", line))
        if dollars % 2:
            raise ValueError(r"has a $ that is not closed; close it, or write a dollar sign as \$")
        if dollars and not _USUAL_LABEL.fullmatch(line):
            _require_mathematics(line)
    return label


def _require_mathematics(line: str) -> None:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(line)
    except (ValueError, RecursionError) as error:
        cause = re.sub(r"^\w*Exception: |,? found .*| +\(at char.*", "", str(error).split("\n")[-1])
        fix = "use the part of TeX that Matplotlib's mathtext knows"
        raise ValueError(f"'{line[:60]}' is not valid mathematics ({cause}); {fix}") from None


Label = Annotated[
    Text,
    satisfying(
        lambda label: len(label) <= _LONGEST_LABEL,
        f"is longer than the limit of {_LONGEST_LABEL} characters",
    ),
    satisfying(
        lambda label: label.replace("\n", "").isprintable(),
        "holds a control character; write a label with backslashes in 'single quotes'",
    ),
    AfterValidator(_drawable),
]


class AxisSettings(Block):
    """The scale, the range and the ticks of one axis."""

    scale: Annotated[Literal["linear", "log"], LowerCase] | None = None
    start: Number | None = Field(default=None, alias="from")
    to: Number | None = None
    ticks: Annotated[list[Number], Field(max_length=_MOST_TICKS)] | None = None
    tick_labels: list[Label] | None = None

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        lowest_tick = min(self.ticks or [], default=None)
        for key, end in (("from", self.start), ("to", self.to), ("ticks", lowest_tick)):
            if self.scale == "log" and end is not None and end <= 0:
                raise problem_at(key, "must be above 0 on a log axis")
        if self.start is not None and self.start == self.to:
            raise problem_at("to", "must differ from the key from")
        if self.tick_labels and len(self.tick_labels) != len(self.ticks or []):
            raise problem_at("tick_labels", "needs one label for each value of the key ticks")
        return self


class AcrossSettings(AxisSettings):
    """The horizontal axis, which may show a formula of the swept keys and the parameters."""

    formula: Text | None = None


class PanelSettings(Block):
    labels: dict[str, Label] | None = None
    x: AxisSettings | None = None
    y: AxisSettings | None = None


class InsetSettings(PanelSettings):
    """The observable whose theory an inset shows, and the sweep along which it does."""

    _shorthand = "observable"
    observable: Text
    sweep: dict[str, Any] | None = None


class FigureSettings(PanelSettings):
    """The width, labels, scales and ranges of a figure, and what it adds or hides."""

    x: AcrossSettings | None = None
    width: Annotated[float, BeforeValidator(_inches)] | None = None
    legend: Annotated[Corner, LowerCase] | None = None
    kind: Annotated[Literal["curves", "map"], LowerCase] | None = None
    mark: Annotated[Literal["minimum", "front"], LowerCase] | None = None
    over: Annotated[Literal["stationary", "threshold"], LowerCase] | None = None
    inset: InsetSettings | None = None
    per_time: Flag | None = None
    hide: list[Literal["theory", "simulation", "errors", "legend"]] | None = None

    def require_known_labels(self, keys: Iterable[str]) -> None:
        known = [*_LABELLED, *keys]
        for key in self.labels or {}:
            if key not in known:
                raise SettingError(
                    ("labels", key), f"is no part of the figure; {suggest(key, known)}"
                )

    def merged_over(self, defaults: "FigureSettings") -> dict[str, Any]:
        """Its settings, and key by key the defaults that it leaves alone."""
        merged = defaults.model_dump(by_alias=True, exclude_none=True)
        for key, own in self.model_dump(by_alias=True, exclude_none=True).items():
            merged[key] = merged.get(key, {}) | own if isinstance(own, dict) else own
        return merged


# An empty value of any kind stands for no settings.
Figure = Annotated[
    FigureSettings,
    BeforeValidator(lambda given: given or {}),
    Field(default_factory=FigureSettings, exclude=True),
]
