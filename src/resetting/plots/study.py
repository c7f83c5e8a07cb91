"""The figure of one of a study's tables, for any sweep."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from resetting.plots.agreement import draw_agreement
from resetting.plots.collapse import collapsed
from resetting.plots.figure import Stack, StudyFigure
from resetting.plots.fit import fit_figure
from resetting.plots.heat_map import draw_map
from resetting.plots.inset import draw_inset
from resetting.plots.labels import literal
from resetting.plots.optimum import draw_optimum
from resetting.plots.potential import draw_potential
from resetting.plots.series import AXES, Tables, ranked, varied
from resetting.plots.style import JOURNAL_STYLE, house_style, save
from resetting.plots.trajectory import draw_paths
from resetting.tables.files import read_table, text_columns
from resetting.validation import Settings

_KINDS = {
    "agreement": draw_agreement,
    "optimum": draw_optimum,
    "potential": draw_potential,
    "trajectory": draw_paths,
}


def save_figure(record: Settings, files: Sequence[Path], outputs: Sequence[Path]) -> str:
    """Of a table of the study with this `record`. Gives what the user should be told."""
    ((name, study),) = record["studies"].items()
    entries, title, table = record["looks"], study["title"] or name, files[0].stem
    draw: Callable = study_figure
    if table == "fit":  # it takes after the observable that its data are of
        labelled = max(entries, key=lambda each: bool(entries[each]["label"]))
        draw, table = fit_figure, study["fit"]["data"]["observable"] or labelled
    entry = entries[table]
    with house_style(JOURNAL_STYLE if "width" in entry["settings"] else {}):
        return save(draw(entry, title, files), outputs)


def study_figure(entry: Settings, title: str, files: Sequence[Path], axes: Stack = ()) -> Figure:
    """The first of the `files` is the table. The names of the others say what they add."""
    name, text = files[0].stem, text_columns(entry)
    roles = {name: "smooth", f"{name}.data": "data", f"{name}.inset": "inset"}
    added = {roles.get(path.stem, "over"): read_table(path, text) for path in files[1:]}
    return figure_of(entry, title, Tables(read_table(files[0], text), **added), axes)


def figure_of(entry: Settings, title: str, tables: Tables, axes: Stack = ()) -> Figure:
    figure, table = StudyFigure(entry, axes), tables.main
    kind, settings = figure.specification.figure, figure.settings
    keys = ranked(table, varied(table, entry["keys"]))
    if "simulation" in figure.hidden:
        tables = tables._replace(main=table.assign(simulation=np.nan))
    if "formula" in settings.get("x", {}):
        along, tables = collapsed(figure, tables, varied(table, AXES) + keys)
        keys.sort(key=lambda key: key != along)
    if "name" in table:
        figure.quantity = literal(", ".join(table.name.unique()))
    elif "return_trip" in figure.labels.model and "x" in table and "return_weight" not in table:
        figure.quantity = "density $p(x,t)$ without returning particles"
    is_a_map = settings.get("kind") == "map" and kind in ("agreement", "optimum")
    (draw_map if is_a_map else _KINDS[kind])(figure, tables, keys)
    if len(tables.inset):
        draw_inset(figure, tables.inset)
    return figure.finished(title)
