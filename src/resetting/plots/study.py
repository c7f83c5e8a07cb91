"""The default figure of each observable, for any sweep."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.multiples import Groups, draw_agreement, is_logarithmic, small_multiples
from resetting.plots.optimum import optimum_figure
from resetting.plots.style import canvas, symbols
from resetting.plots.trajectory import draw_path

_LABELS = {
    "first_passage": "mean first-passage time",
    "survival": "survival probability",
    "first_passage_density": "first-passage density",
    "density": "density of the propagation phase",
    "tail_density": "density of the propagation phase",
    "stationary": "steady density",
    "refractory": "probability of resting",
    "pathways": "probability",
}
_FEW_TIMES = 5


def study_figure(table: DataFrame, observable: str, swept: Sequence[str], title: str) -> Figure:
    # The key with the most values comes first, and gets the axis or the colours.
    keys = sorted(
        (key for key in swept if table[key].nunique() > 1), key=lambda key: -table[key].nunique()
    )
    if observable == "optimum":
        figure = optimum_figure(table, [key for key in keys if not key.startswith("reset.")])
    elif observable == "trajectory":
        figure = _trajectories(table, keys)
    else:
        figure = _agreement(table, observable, keys)
    figure.suptitle(textwrap.fill(title, 70, max_lines=2), parse_math=False, fontsize=12)
    return figure


def _layout(table: DataFrame, observable: str, keys: list[str]) -> tuple[str, list[str], list[str]]:
    """The column along x, those in colour, and those in panels."""
    many_times = "t" in table and table.t.nunique() > _FEW_TIMES
    if observable == "pathways" and many_times:
        return "t", ["n"], [*keys, "phase"]
    if observable == "pathways":
        colour, *panels = ["t", *keys] if table.t.nunique() > 1 or not keys else [*keys, "t"]
        return "n", [colour], [*panels, "phase"]
    own = [column for column in ("x", "t") if column in table]
    order = [*(column for column in own if table[column].nunique() > 1), *keys]
    if (
        order[:1] == ["t"]
        and keys
        and not many_times
        and table[keys[0]].nunique() > table.t.nunique()
    ):
        order[:2] = order[1], order[0]
    x, *others = order or own or ["point"]
    return x, others[:1] or [column for column in own if column != x][:1], others[1:]


def _agreement(table: DataFrame, observable: str, keys: list[str]) -> Figure:
    table = table.assign(point=0)
    if not (finite := np.isfinite(table.theory)).any():
        figure, (axes,) = canvas(size=(6.4, 1.4))
        axes.set_axis_off()
        figure.text(
            0.5, 0.4, _explain_gaps(table, keys), ha="center", va="center", parse_math=False
        )
        return figure
    x, colour_by, panel_by = _layout(table, observable, keys)
    key = [Line2D([], [], color="k", label="theory")]
    if table.simulation.notna().any():
        key.append(Line2D([], [], **symbols(0, "k"), label="simulation"))
    if "low" in table:
        key.append(Line2D([], [], color="k", alpha=0.18, linewidth=8, label="95% interval"))
    figure, panels = small_multiples(
        table,
        colour_by,
        panel_by,
        lambda axes, rows, index: draw_agreement(axes, rows, x, index),
        key,
    )
    values = table.theory[np.isfinite(table.theory) & (table.theory > 0)]
    log_y = (
        observable not in ("pathways", "refractory")
        and len(values)
        and values.max() > 30 * values.min()
    )
    first = panels[0]
    if is_logarithmic(table[x]):
        first.set_xscale("log")
    if log_y:
        first.set_yscale("log", nonpositive="mask")
        if observable not in ("tail_density", "first_passage"):
            first.set_ylim(max(values.min() / 2, values.max() * 1e-9), values.max() * 2)
    if x == "point":
        first.set_xticks([])
    elif x == "n":
        first.locator_params(axis="x", integer=True)
    for axes in panels:
        axes.set(xlabel={"n": "renewals n", "point": ""}.get(x, x), ylabel=_LABELS[observable])
        axes.label_outer()
    if len(table) == 1:
        row = table.iloc[0]
        simulated = f", simulation {row.simulation:.6g}" if np.isfinite(row.simulation) else ""
        error = f" ± {row.std_error:.2g}" if np.isfinite(row.std_error) else ""
        first.set_title(f"theory {row.theory:.6g}{simulated}{error}", fontsize=10)
    if not finite.all():
        figure.supxlabel(_explain_gaps(table[~finite], keys), fontsize=9, parse_math=False)
    return figure


def _explain_gaps(missing: DataFrame, keys: list[str]) -> str:
    where = Groups.of(missing, keys, 3)
    places = "; ".join(where.rows) + ("; …" if where.total > 3 else "")
    reason = (
        missing.note.dropna().iloc[0]
        if missing.note.notna().any()
        else "a point mass, whose density is infinite"
    )
    text = f"Not drawn{f' at {places}' if places else ''}: {reason}."
    return textwrap.fill(text, 90)


def _trajectories(table: DataFrame, keys: list[str]) -> Figure:
    paths = Groups.of(table, keys, 4).rows
    figure, panels = canvas(len(paths), 1, (6.4, 1 + 2.3 * len(paths)))
    for axes, (label, path) in zip(panels, paths.items(), strict=True):
        draw_path(axes, path)
        axes.set_title(label, fontsize=10)
    return figure
