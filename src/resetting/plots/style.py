"""How every figure looks, and how it is saved."""

import re
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import is_math_text
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import LogLocator

from resetting.tables.files import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, ORANGE = "#0072B2", "#D43A20", "#E69F00"
COLOURS = BLUE, RED, "#009E73", ORANGE, "#CC79A7", "#56B4E9", "#444444", "#8C6D31"
MARKERS = "osD^vP<>"
GREY = "0.55"
# Viridis without its palest end, which is hard to see on white.
SHADES = ListedColormap(matplotlib.colormaps["viridis"](range(226)))

Style = dict[Any, Any]
GUIDE: Style = {"color": GREY, "linewidth": 0.8}
# Simulated values are open symbols, and data filled ones.
OPEN: Style = {"markerfacecolor": "none", "markeredgewidth": 0.9}
# The theory, where it is no curve.
LEVELS: Style = {"marker": "_", "markersize": 14, "markeredgewidth": 1.5}
# How curves may differ beside their colours: not at all, in dashes, or else in crosses along them.
PLAIN: list[Style] = [{}] * len(COLOURS)
_DASHES = (5, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (2.5, 2.5), (4, 1, 1, 1, 1, 1), (10, 2), (1, 3.5)
DASHED: list[Style] = [{}, *({"linestyle": (0, dashes)} for dashes in _DASHES)]
CROSSED = [
    {},
    *(
        {"marker": cross, "markersize": 4, "markevery": (0.03 * place, 0.2)}
        for place, cross in enumerate("+x1234|", 1)
    ),
]
# A log axis is short if its ends differ by less than this factor.
_SHORT = 200

# In the order of preference, each with its set of mathematical fonts.
_FONTS = {"STIXGeneral": "stix", "DejaVu Sans": "dejavusans"}
_STYLE: Style = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "font.family": list(_FONTS),
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 10,
    "legend.fontsize": 10,
    "legend.title_fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 220,
}
# Matplotlib sets an index at 70% of this, and journals ask for 7 pt.
JOURNAL_STYLE: Style = {"font.size": 10, "lines.linewidth": 1.2}


def house_style(*changes: Style) -> AbstractContextManager[None]:
    """Draw and save within this. It ignores matplotlibrc, and restores the caller's settings."""
    return matplotlib.style.context([_STYLE, *changes], after_reset=True)


def canvas(columns: int, *inches: float, **options: Any) -> tuple[Figure, Any]:
    """A row of panels, in a figure of that width and height."""
    figure = Figure(inches, layout="constrained")  # type: ignore[arg-type]
    return figure, figure.subplots(1, columns, **options)


def number_plainly(axis: Axis) -> None:
    """A short log axis gets plain numbers, and enough of them."""
    low, high = axis.get_view_interval()
    if 0 < low < high < _SHORT * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def _choose_a_font(label: Text) -> str:
    """A label with mathematics is set in one font alone. Returns the characters that it lacks."""
    words = label.get_text()
    if words.isascii() or not label.get_parse_math() or not is_math_text(words):
        return ""
    lacking = {}
    for family, mathematics in _FONTS.items():
        font = get_font(findfont(family))
        lacking[family] = "".join(
            e for e in words if ord(e) > 127 and not font.get_char_index(ord(e))
        )
        if not lacking[family]:
            label.set(fontfamily=family, math_fontfamily=mathematics)
            break
    return min(lacking.values(), key=len)


def save(figure: Figure, paths: Iterable[str | Path]) -> str:
    """With no date in the file, so that the same table gives the same bytes.

    Returns what the user should be told, if anything.
    """
    lacking = "".join(map(_choose_a_font, figure.findobj(Text)))
    metadata: Style = {
        "pdf": {"CreationDate": None},
        "svg": {"Date": None},
        "png": {"Description": figure.get_label()},
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        # Once, with the renderer of the picture. With a layout engine, each save draws twice.
        figure.set_dpi(_STYLE["savefig.dpi"])
        FigureCanvasAgg(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for path in paths:
            kind = Path(path).suffix[1:].lower()
            with replacing(path, "wb") as file:
                figure.savefig(file, format=kind, metadata=metadata.get(kind))
    for code in re.findall(r"Glyph (\d+)", " ".join(map(str, caught))):
        lacking += chr(int(code))
    missing = "".join(dict.fromkeys(lacking))
    return f"the figures' font lacks the characters '{missing}'" if missing else ""
