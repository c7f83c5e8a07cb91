"""The figure of one of a study's tables, for any sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas.api.types import is_numeric_dtype

from resetting.looks import Look
from resetting.plots.agreement import Agreement
from resetting.plots.heat_map import draw_map
from resetting.plots.inset import draw_inset
from resetting.plots.optimum import draw_optimum
from resetting.plots.potential import draw_potential
from resetting.plots.series import Tables
from resetting.plots.sheet import Sheet
from resetting.plots.trajectory import draw_paths
from resetting.tables.files import read_table, text_columns


def study_figure(
    entry: dict[str, Any], title: str, files: Sequence[Path], axes: Sequence[Axes] = ()
) -> Figure:
    """The first of the `files` is the table. The names of the others say what they add."""
    name = files[0].stem
    roles = {name: "smooth", f"{name}.data": "data", f"{name}.inset": "inset"}
    first, *others = (read_table(path, text_columns(entry)) for path in files)
    added = {
        roles.get(path.stem, "over"): each for path, each in zip(files[1:], others, strict=True)
    }
    return figure_of(entry, title, Tables(first, **added), axes)


def figure_of(
    entry: Mapping[str, Any], title: str, tables: Tables, axes: Sequence[Axes] = ()
) -> Figure:
    look = Look(**{each.name: entry[each.name] for each in fields(Look) if each.name in entry})
    table = tables.main
    sheet = Sheet(entry.get("settings", {}), look.has_rest, axes)
    # The numeric key with the most values comes first, and gets the axis or the colours.
    keys = [key for key in entry["keys"] if table[key].nunique() > 1]
    keys.sort(key=lambda key: (not is_numeric_dtype(table[key]), -table[key].nunique()))
    if sheet.settings.get("kind") == "map" and look.figure in ("agreement", "optimum"):
        draw_map(sheet, look, table, keys, tables.over)
    elif look.figure == "optimum":
        draw_optimum(sheet, table, tables.smooth, keys)
    elif look.figure == "potential":
        draw_potential(sheet, table, keys)
    elif look.figure == "trajectory":
        draw_paths(sheet, table, keys)
    else:
        Agreement(sheet, look, keys, tables).draw()
    if tables.inset is not None:
        draw_inset(sheet, tables.inset)
    sheet.heading(title)
    return sheet.figure
