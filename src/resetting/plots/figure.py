"""A study's figure: of our own size, of a journal's width, or on the user's axes.

Its legend and its caption are collected while it is drawn, so they say what is really there.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from resetting.numerics.arrays import evenly_picked, is_logarithmic
from resetting.plot_specification import PlotSpecification
from resetting.plots.labels import LETTERS_AN_INCH, Labels, wrapped
from resetting.plots.legend import Mark, legend_below, legend_beside, legend_within
from resetting.plots.series import Keys, grouped
from resetting.plots.style import COLOURS, MARKERS, OPEN, PLAIN, SHADES, Style, number_plainly
from resetting.validation import Settings

# A panel, and the strips beneath it.
Stack = Sequence[Axes]

_MOST_COLOURS, _MOST_SHADES = len(COLOURS), 30
# In inches: a panel's usual width and height, and those of a lone one.
_PANEL, _LONE_PANEL = (3.3, 2.7), (4.7, 3.2)
# In inches: the room for the axes' labels, and that for a legend beside them as well.
_MARGIN, _LEGEND = 0.5, 2.9
# A panel with an inset is this much higher.
_FOR_AN_INSET = 1.2
# A strip beneath a panel has this share of its height.
_STRIP = 0.4


@dataclass
class PlottedCurve:
    """A group of rows, and what tells it from the others. Its column `along` is its x."""

    figure: "StudyFigure"
    rows: DataFrame
    colour: Any
    line: Style
    marker: str = MARKERS[0]
    axes: Any = None  # on which it is drawn

    def on(self, axes: Axes, **values: Any) -> "PlottedCurve":
        """Its rows with these values, for those axes."""
        is_chosen = (self.rows[list(values)] == list(values.values())).all(axis=1)
        return replace(self, axes=axes, rows=self.rows[is_chosen])

    def use(self, mark: Mark, **changes: Any) -> Style:
        return self.figure.use(mark, **{"color": self.colour} | changes)

    def plot(self, mark: Mark, column: str, **changes: Any) -> None:
        """If there is anything to see."""
        if self.rows[column].count():
            self.axes.plot(self.rows.along, self.rows[column], **self.use(mark, **changes))


class StudyFigure(Figure):
    """`entry` is an observable's in settings.json, and `given` are the user's axes."""

    def __init__(self, entry: Settings, given: Stack = ()) -> None:
        super().__init__(layout="constrained")
        self.specification = plot = PlotSpecification.of(entry)
        self.given = given
        self.settings = settings = entry.get("settings", {})  # those of the key `figure`
        self.labels = Labels.of_entry(entry, bool(given or settings.keys() & {"width", "legend"}))
        self.quantity = plot.label  # that of the vertical axis
        if plot.value_key:
            self.quantity += f" of the {self.labels.of(plot.value_key)}"
        self.width, self.hidden = settings.get("width"), settings.get("hide", ())
        self.colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS)
        self.panel_size = _PANEL
        self.caption: list[str] = []
        self.remarks: list[str] = []  # on what is left out
        self.key: dict[tuple[str, str], Artist] = {}  # by the label and the sentence of each mark
        self._colour_bar: Style = {}

    def use(self, mark: Mark, **changes: Any) -> Style:
        """The style to draw it in. Its first use is the legend's sample, in the mark's colour."""
        style = mark.style | changes
        sample = Line2D([], [], **style | {"color": mark.style["color"]})
        self.key.setdefault((mark.label, mark.caption), sample)
        return style

    def admit(self, shown: int, total: int, what: str) -> None:
        if shown < total:
            self.remarks.append(f"{shown} of {total} {what}")

    def groups(
        self, table: DataFrame, keys: Keys, most: int, what: str
    ) -> list[tuple[str, DataFrame]]:
        """At most `most` of the table's groups, evenly spread, with their labels."""
        self.admit(most, len(groups := grouped(table, keys)), what)
        picked = evenly_picked(groups, most)
        return [
            (", ".join(map(self.labels.with_value, keys, values)), rows) for values, rows in picked
        ]

    def curves(
        self,
        table: DataFrame,
        keys: Keys,
        style: Style,
        lines: list[Style],
        most: int = _MOST_COLOURS,
    ) -> list[PlottedCurve]:
        """All in that `style`. More than `most` values of one number get a colour bar.

        In a journal the curves must do without their colours, and differ in their `lines` too.
        """
        if (
            len(keys) == 1
            and is_numeric_dtype(column := table[keys[0]])
            and column.nunique() > most
        ):
            groups = [rows for _, rows in self.groups(table, keys, _MOST_SHADES, "curves shown")]
            values = np.array([rows[column.name].max() for rows in groups])
            scale = ScalarMappable(LogNorm() if is_logarithmic(values) else None, SHADES)
            self._colour_bar = {"mappable": scale, "label": self.labels.of(column.name)}
            shades = zip(groups, scale.to_rgba(values), strict=True)
            return [PlottedCurve(self, rows, to_hex(shade), style) for rows, shade in shades]
        curves, named = [], self.groups(table, keys, _MOST_COLOURS, "curves shown")
        styles = cycle(self.colours), lines if self.width else PLAIN, MARKERS
        for (label, rows), colour, line, marker in zip(named, *styles, strict=False):
            curves.append(PlottedCurve(self, rows, colour, style | line, marker))
            symbols: Style = (
                OPEN | {"marker": marker, "markersize": 4} if any(rows.simulation > 0) else {}
            )
            self.use(Mark(label, color=colour, **style | symbols | line))
        return curves

    def panels(self, count: int = 1, strips: int = 0, columns: int = 3, shares: str = "") -> Any:
        """For each panel, its axes and those of the strips beneath it. At most `columns` abreast.

        The user's axes come first. Those beyond them are drawn, and never shown.
        """
        if self.width:
            columns = min(columns, max(round(self.width / _PANEL[0]), 1 + (count > 3)))
        columns = min(columns, 2 if count == 4 else count)
        rows, ratios = math.ceil(count / columns), [1] + [_STRIP] * strips
        self._set_size(rows, columns, sum(ratios))
        grid = self.add_gridspec(rows * len(ratios), columns, height_ratios=ratios * rows)
        stacks = np.full((count, len(ratios)), None)
        for place, level in np.ndindex(stacks.shape):
            row, column = divmod(place, columns)
            first = {"x": stacks[0, 0], "y": stacks[0, level]}
            shared = {f"share{axis}": first[axis] for axis in shares}
            stacks[place, level] = self.add_subplot(
                grid[row * len(ratios) + level, column], **shared
            )
        stacks.flat[: len(self.given)] = self.given
        self.first_panel = stacks[0, 0]
        return stacks

    def _set_size(self, rows: int, columns: int, with_strips: float) -> None:
        across, height = _LONE_PANEL if rows == columns == 1 else _PANEL
        if self.width:
            across = self.width / columns
            height = min(0.62 * across, 3.0) if rows == 1 else max(0.5 * across, 1.3)
        if "inset" in self.settings:
            height *= _FOR_AN_INSET
        self.panel_size = across, height
        width = self.width or across * columns + (_MARGIN if "legend" in self.settings else _LEGEND)
        self.set_size_inches(width, rows * height * with_strips + _MARGIN)

    def label(self, stack: Stack, across: str, up: str, title: str = "") -> None:
        """Of a panel and its strips. The caption begins with the same words."""
        width, height = np.multiply(LETTERS_AN_INCH, self.panel_size)
        words = " against ".join(filter(None, [up, across])).replace("\n", " ")
        self.caption.append(f"{words[:1].upper()}{words[1:]}.")
        main = stack[0]
        *_, lowest = (axes for axes in stack if axes.figure is main.figure)
        lowest.set_xlabel(wrapped(across, width - 6))
        main.set_ylabel(wrapped(up, height))
        if title:  # the user's axes keep their own
            main.set_title(wrapped(title, width - 4))

    def is_log(self, axis: str, by_default: bool) -> bool:
        own = self.settings.get(axis, {})
        if "scale" in own:
            return own["scale"] == "log"
        return by_default and min(own.get("from", 1), own.get("to", 1)) > 0

    def frame(self, axes: Axes, ranged: str = "xy", **by_default: bool) -> None:
        """The user's scales, and their ranges and ticks on the axes that are `ranged`.

        `by_default` says of `x` and `y` whether they are logarithmic if the user does not.
        """
        for axis in "xy":
            own = self.settings.get(axis, {}) if axis in ranged else {}
            if is_log := self.is_log(axis, by_default.get(axis, False)):
                getattr(axes, f"set_{axis}scale")("log", nonpositive="mask")
            if own.keys() & {"from", "to"}:
                getattr(axes, f"set_{axis}lim")(own.get("from"), own.get("to"))
            if "ticks" in own:
                getattr(axes, f"set_{axis}ticks")(own["ticks"], own.get("tick_labels"))
            elif is_log:
                number_plainly(getattr(axes, f"{axis}axis"))

    def finished(self, title: str) -> Figure:
        """A journal's figure has no title. Its label is its caption, which `save` stores."""
        if self._colour_bar:
            self.first_panel.figure.colorbar(ax=self.given or self.axes, **self._colour_bar)
        entries = {sample: label for (label, _), sample in self.key.items() if label}
        remark = "\n".join(self.remarks)
        if "legend" in self.hidden or not (entries or remark):
            pass
        elif self.given or "legend" in self.settings:
            legend_within(self.first_panel, entries, remark, self.settings.get("legend"))
        elif self.width:
            legend_below(self, entries, remark)
        else:  # where it covers nothing
            legend_beside(self, entries, remark)
        self.caption += [sentence for _, sentence in self.key if sentence]
        self.caption += [f"{each}." for each in self.remarks]
        self.set_label(" ".join(dict.fromkeys(self.caption)))
        own = self.labels.own.get("title")
        if own and self.given:
            self.first_panel.set_title(own)
        elif own:
            self.suptitle(wrapped(own, int(12 * self.get_figwidth())), fontsize=11)
        elif own is None and title and not self.width:
            self.suptitle(textwrap.fill(title, 70, max_lines=2), parse_math=False, fontsize=12)
        return self
