"""What the marks of a figure stand for, and the three places of its legend."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resetting.plots.labels import LETTERS_AN_INCH, wrapped

# Each sample with its label.
Entries = dict[Artist, str]
# In inches: what a legend below the panels leaves free of the figure's width.
_FREE = 0.25
_MOST_COLUMNS = 6


class Mark:
    """A kind of line or symbol, with its words in the legend and its sentence in the caption."""

    def __init__(self, label: str, caption: str = "", **style: Any) -> None:
        self.label, self.caption = label, caption
        self.style: Any = {"color": "k"} | style


def _labels(entries: Entries, letters: float) -> list[str]:
    return [wrapped(label, letters) for label in entries.values()]


def legend_beside(figure: Figure, entries: Entries, remark: str) -> None:
    figure.legend(
        entries,
        _labels(entries, 44),
        title=wrapped(remark, 40),
        loc="outside right center",
        fontsize=9,
    )


def legend_within(axes: Axes, entries: Entries, remark: str, corner: Any) -> None:
    """One legend, which keeps the entries that the user's axes have already."""
    handles, labels = axes.get_legend_handles_labels()
    if earlier := axes.get_legend():
        handles += earlier.legend_handles  # type: ignore[arg-type]
        labels += [text.get_text() for text in earlier.texts]
    merged = dict(zip(labels + _labels(entries, 20), [*handles, *entries], strict=True))
    axes.legend(merged.values(), merged, title=wrapped(remark, 50), loc=corner, labelspacing=0.25)


def legend_below(figure: Figure, entries: Entries, remark: str) -> None:
    """In as many columns as fit. The figure grows by its height."""
    width, height = figure.get_size_inches()
    letters = LETTERS_AN_INCH * width
    for columns in range(min(len(entries), _MOST_COLUMNS) or 1, 0, -1):
        figure.legends.clear()
        box = figure.legend(
            entries,
            _labels(entries, letters - 8),
            loc="outside lower center",
            ncols=columns,
            title=wrapped(remark, letters),
            columnspacing=1,
            handlelength=2.4,
            handletextpad=0.5,
            labelspacing=0.25,
            borderpad=0.1,
        ).get_window_extent()
        if box.width / figure.dpi < width - _FREE:
            break
    figure.set_figheight(height + box.height / figure.dpi)
