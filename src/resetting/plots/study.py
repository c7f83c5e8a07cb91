"""The figure of one of a study's tables, for any sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from resetting.looks import Look
from resetting.plots.agreement import Agreement
from resetting.plots.heat_map import draw_map
from resetting.plots.optimum import draw_optimum
from resetting.plots.potential import draw_potential
from resetting.plots.series import Groups
from resetting.plots.sheet import Sheet
from resetting.plots.trajectory import draw_path
from resetting.tables.files import read_table, text_columns

_MOST_PATHS = 4


def study_figure(
    entry: Mapping[str, Any], title: str, files: Sequence[Path], axes: Sequence[Axes] = ()
) -> Figure:
    """The first of the `files` is the table. Others hold a finer curve, data, or other tables."""
    look = Look(**{each.name: entry[each.name] for each in fields(Look) if each.name in entry})
    table = read_table(files[0], text_columns(entry))
    own = [path for path in files[1:] if path.name.partition(".")[0] == files[0].stem]
    others = [read_table(path, text_columns(entry)) for path in own]
    beside = {path.stem: read_table(path) for path in files[1:] if path not in own}
    data = next((each for each in others if "data" in each), None)
    smooth = next((each for each in others if "data" not in each), None)
    sheet = Sheet(entry.get("settings", {}), look.has_rest, axes)
    # The numeric key with the most values comes first, and gets the axis or the colours.
    keys = [key for key in entry["keys"] if table[key].nunique() > 1]
    keys.sort(key=lambda key: (not is_numeric_dtype(table[key]), -table[key].nunique()))
    if sheet.settings.get("kind") == "map" and look.figure in ("agreement", "optimum"):
        draw_map(sheet, look, table, keys, beside.get("threshold"))
    elif look.figure == "optimum":
        draw_optimum(sheet, table, smooth, keys)
    elif look.figure == "potential":
        draw_potential(sheet, table, keys)
    elif look.figure == "trajectory":
        _draw_paths(sheet, table, keys)
    else:
        Agreement(sheet, look, keys, table, smooth, data, beside).draw()
    sheet.heading(title)
    return sheet.figure


def _draw_paths(sheet: Sheet, table: DataFrame, keys: list[str]) -> None:
    paths = Groups.of(table, keys, len(sheet.given) or _MOST_PATHS, sheet.labels).rows
    panels = sheet.panels(len(paths), columns=1, shares="")
    for panel, (label, path) in zip(panels, paths.items(), strict=True):
        draw_path(panel.main, path)
        own = sheet.labels.own
        sheet.label(panel, own.get("x", own.get("t", "$t$")), own.get("y", "$x$"))
        sheet.title(panel.main, label)
        sheet.frame(panel.main, "x")
        sheet.frame(panel.main, "y")
