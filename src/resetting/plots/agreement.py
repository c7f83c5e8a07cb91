"""Theory, simulation and data as small multiples: a column along x, one in colour, and the others
in panels.
"""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.data import draw_data, frame_residuals, with_residuals
from resetting.plots.figure import Stack, StudyFigure
from resetting.plots.heat_map import hatch_beyond
from resetting.plots.labels import literal, wrapped
from resetting.plots.layers import (
    FRONT,
    LIGHTEST_MASS,
    SYMBOLS_AN_INCH,
    draw_band,
    draw_minimum,
    draw_point_masses,
    draw_simulation,
    draw_steady_state,
    draw_theory,
    draw_verticals,
)
from resetting.plots.layout import Layout, layout_of
from resetting.plots.own_formulas import draw_formulas, formula_marks, frame_errors, relative_errors
from resetting.plots.series import FRONTS, Keys, Tables, is_wide
from resetting.plots.style import COLOURS, CROSSED, DASHED, LEVELS, PLAIN, Style

_MOST_PANELS = 12
_MOST_PANELS_WITH_STRIPS = 4
_MOST_NAMED_TICKS = 25
_MOST_GAPS = 3
# An exact formula that is right to this would fill the strip of errors with rounding.
_ROUNDING = 1e-6
_MARGIN = 0.08


def draw_agreement(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table, first = tables.main, tables.main.iloc[0]
    if len(gaps := table[~np.isfinite(table.theory)]):
        figure.remarks.append(_explain_gaps(figure, gaps, keys))
    is_lone = len(table) == 1 and tables.data.empty and not figure.given
    if len(gaps) == len(table) and tables.data.empty:
        _write(figure, figure.remarks.pop())
    elif is_lone and np.isnan(first.simulation):  # one number is clearer than one mark
        _write(figure, f"{figure.quantity}: {first.theory:.7g}")
    else:
        _draw_panels(figure, tables._replace(data=with_residuals(tables.data)), keys)
        if is_lone and not figure.width:
            text = f"theory {first.theory:.6g}, simulation {first.simulation:.6g}"
            figure.first_panel.set_title(f"{text} ± {first.std_error:.2g}".removesuffix(" ± nan"))


def _write(figure: StudyFigure, text: str) -> None:
    ((axes,),) = figure.panels()
    axes.set_axis_off()
    axes.text(0.5, 0.5, wrapped(text, 45), ha="center", va="center")
    figure.caption.append(f"{text}.")


def _explain_gaps(figure: StudyFigure, gaps: DataFrame, keys: Keys) -> str:
    labels = dict(figure.groups(gaps, keys, _MOST_GAPS, "gaps named"))
    where = f"Not drawn at {'; '.join(labels)}".removesuffix(" at ")
    texts = gaps.reindex(columns=["note", "not_checked"]).astype(object).fillna("")
    notes = filter(None, map(str.removesuffix, texts.note, texts.not_checked))
    is_density = {"x", "t"} & set(gaps)
    usual = "a point mass, whose density is infinite" if is_density else "it is infinite"
    reason = literal(next(notes, usual).rstrip("; "))
    return f"{where}: {reason}"


def _draw_panels(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table, data, labels = tables.main, tables.data, figure.labels
    layout = layout_of(figure, tables, keys)
    rows, x, others, names = layout
    all_lines = rows[rows.role == "line"]
    formulas = formula_marks(figure, all_lines, x)
    has_approximations = bool(formulas.keys() - {"exact"})
    is_off = "exact" in table and any(relative_errors(table, "exact") > _ROUNDING)
    has_errors = (has_approximations or is_off) and "errors" not in figure.hidden
    is_over = figure.settings.get("over") == "stationary" and x == "x"
    has_steady_state = is_over and tables.over.filter(["theory"]).count().any()
    styles = _theory_style(figure, layout, has_approximations, has_steady_state)

    in_colour = len(others) if figure.given else 1
    strips = has_errors + (not data.empty)
    curves = figure.curves(rows, others[:in_colour], *styles)
    most = _MOST_PANELS_WITH_STRIPS if strips else _MOST_PANELS
    panels = figure.groups(rows, others[in_colour:], most, "panels shown")
    stacks = figure.panels(len(panels), strips, 2 if "phase" in others[1:] else 3, shares="xy")
    room = SYMBOLS_AN_INCH * figure.panel_size[0]
    most_symbols = room / 4 if len(curves) > len(COLOURS) else room
    mark = figure.settings.get("mark")

    for stack, (title, members) in zip(stacks, panels, strict=True):
        axes = stack[0]
        own_curves = [
            replace(each, axes=axes, rows=each.rows.filter(members.index, axis=0))
            for each in curves
        ]
        for curve in own_curves:
            line, point, measured = (
                curve.on(axes, role=role) for role in ("line", "point", "data")
            )
            if "theory" not in figure.hidden:
                draw_theory(line)
            if mark == "minimum":
                draw_minimum(line)
            draw_simulation(point, most_symbols)
            draw_band(point)
            draw_formulas(line, formulas, stack[-1] if has_errors else None)
            draw_data(replace(measured, colour="k") if len(curves) == 1 else measured, line, stack)
        if mark == "front" and x in ("x", "x/t", "y"):
            draw_verticals(own_curves, FRONT, FRONTS)
        if has_steady_state:
            draw_steady_state(figure, axes, tables.over, members[keys])
        if any(rows.point_mass > LIGHTEST_MASS):
            draw_point_masses(own_curves)
        figure.label(stack, labels.horizontal(x), labels.vertical(figure.quantity), title)
        if has_errors:
            frame_errors(stack[-1], all_lines, formulas)
        if len(data):
            frame_residuals(
                stack[1], data.residual, labels.own.get("residual", ""), data.z_score.count()
            )
    _frame(figure, stacks[0], layout)
    for axes in stacks.flat:
        if names:
            _name_the_ticks(axes, names)
        elif x == "n":
            axes.locator_params("x", integer=True)
    for axes in figure.axes:
        axes.label_outer()
    if "helps" in table and len(curves) == len(panels) == 1:  # a threshold is a phase boundary
        hatch_beyond(figure, all_lines)


def _theory_style(
    figure: StudyFigure, layout: Layout, has_approximations: bool, has_steady_state: bool
) -> tuple[Style, list[Style]]:
    """That of all the curves, and how they differ in a journal."""
    if "theory" in figure.hidden:
        return {"linestyle": "none"}, PLAIN
    if 0 < len(layout.names) <= _MOST_NAMED_TICKS:
        return LEVELS | {"linestyle": "none"}, PLAIN
    style = {"linestyle": "--"} if has_steady_state else {}
    if not has_approximations:
        return style, DASHED
    # The dashes are taken. The simulation's symbols, if there are any, tell the curves apart.
    return style, PLAIN if any(layout.rows.simulation > 0) else CROSSED


def _name_the_ticks(axes: Axes, names: list[str]) -> None:
    places = range(0, len(names), math.ceil(len(names) / _MOST_NAMED_TICKS))
    words = [wrapped(literal(names[place][:60]), 20) for place in places]
    axes.set_xticks(places, words, rotation=90 if len("".join(words)) > 40 else 0)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _frame(figure: StudyFigure, stack: Stack, layout: Layout) -> None:
    """Of the first panel, whose axes the others share."""
    (axes, *strips), rows, log_axis = stack, layout.rows, figure.specification.log_axis
    points = rows[rows.role != "line"]
    values = points.theory[points.theory > 0]
    measured = rows.data[rows.data > 0]
    is_log = log_axis != "never" and is_wide(values)
    if is_log and log_axis == "bulk" and figure.is_log("y", True):
        # A few dips or far tails do not get decades of their own.
        lowest = max(values.min() / 2, values.quantile(0.15) / 30, values.max() * 1e-6)
        shown = [lowest, values.median() / 2, *measured / 1.5]
        axes.set_ylim(min(shown), 2 * max(values.max(), axes.dataLim.ymax, *measured))
    # No room for what lies below the user's axis.
    above = rows.along[rows.theory > (figure.settings.get("y", {}).get("from") or np.inf)]
    if layout.x in ("x", "x/t") and (margin := _MARGIN * (above.max() - above.min())) > 0:
        axes.set_xlim(above.min() - margin, above.max() + margin)
    figure.frame(axes, x=is_logarithmic(points.along), y=is_log)
    for strip in set(strips) & set(figure.given):
        strip.set(xscale=axes.get_xscale(), xlim=axes.get_xlim())
