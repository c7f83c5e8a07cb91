"""What is drawn of a curve's rows, against their column `along`."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.plots.figure import PlottedCurve, StudyFigure
from resetting.plots.legend import Mark
from resetting.plots.series import Keys, grouped
from resetting.plots.style import LEVELS, OPEN

# A solid line through fewer points would pass for the theory between them.
_LEAST_FOR_A_CURVE = 5
# As many symbols fit side by side on a curve, for each inch of the panel's width.
SYMBOLS_AN_INCH = 10
# With fewer, a standard error says little and its bar runs off a log axis.
_LEAST_PATHS = 5
# The heaviest point masses of a curve get a stem.
_MOST_STEMS = 6
LIGHTEST_MASS = 1e-4

_BAND = Mark("95% interval", "The band is the 95% confidence interval.", alpha=0.18, linewidth=8)
_MINIMUM = Mark(
    "minimum",
    "A star marks the minimum of each curve.",
    marker="*",
    markersize=12,
    linestyle="none",
    markerfacecolor="w",
    zorder=5,
)
FRONT = Mark(
    "front",
    "Dashed vertical lines are the fronts, within which the steady state sets in at late times.",
    linestyle="--",
    linewidth=0.8,
)
_STEADY = Mark("steady state", "The solid black line is the steady state.", zorder=1)
_WITH_RETURNS = Mark(
    "steady state with returns",
    "The dotted black line adds the returning particles to it.",
    linestyle=":",
    zorder=1,
)
_POINT_MASS = Mark(
    "point mass",
    "Triangles are the heaviest point masses, whose probabilities are on the right axis.",
    marker="^",
    linestyle="none",
)


def draw_theory(curve: PlottedCurve) -> None:
    joined = LEVELS | {"linestyle": ":"} if curve.rows.theory.count() < _LEAST_FOR_A_CURVE else {}
    mark = Mark(curve.figure.labels.own.get("theory", "theory"), "Lines are the exact theory.")
    curve.plot(mark, "theory", **joined | curve.line)


def draw_simulation(curve: PlottedCurve, most: float) -> None:
    """Symbols with error bars. One without a standard error is a cross: it may lie far off."""
    figure, rows = curve.figure, curve.rows
    places = rows.point_mass_at.unique()[:, None]  # a bin that holds one shows no density
    holds_one = (rows.bin_low.values <= places) & (places <= rows.bin_high.values)
    rows = rows[(rows.simulation > 0) & ~(rows["count"] < _LEAST_PATHS) & ~holds_one.any(axis=0)]
    if "theory" not in figure.hidden:  # otherwise the symbols are the curve
        rows = rows[:: math.ceil(len(rows) / most) or 1]
    y, error = rows.simulation, rows.std_error
    name = figure.labels.own.get("simulation", "simulation")
    sure = Mark(
        name, "Open symbols are simulations, with their standard errors.", marker=curve.marker
    )
    unsure = Mark(f"{name}, no error bar:\n{figure.specification.no_error_bar}", marker="x", ms=6)
    for mark, is_so in ((sure, error.notna()), (unsure, error.isna())):
        replace(curve, rows=rows[is_so]).plot(mark, "simulation", linestyle="none", **OPEN)
    curve.axes.vlines(rows.along, y - error, y + error, curve.colour, linewidth=0.8)


def draw_band(curve: PlottedCurve) -> None:
    if (rows := curve.rows).low.count():
        style = curve.use(_BAND) | {"linewidth": 1.5}
        curve.axes.fill_between(rows.along, rows.low, rows.high, **style)


def draw_minimum(curve: PlottedCurve) -> None:
    """At the vertex of a parabola through the lowest point and its two neighbours."""
    rows = curve.rows.dropna(subset="theory")
    if len(rows) and 0 < (least := rows.theory.argmin()) < len(rows) - 1:
        near = rows[least - 1 : least + 2]
        parabola = np.polynomial.Polynomial.fit(near.along, near.theory, 2)
        vertex = parabola.deriv().roots()
        curve.axes.plot(vertex, parabola(vertex), **curve.use(_MINIMUM))


def draw_verticals(curves: list[PlottedCurve], mark: Mark, columns: Keys) -> None:
    """At the places in those columns. A line that all the curves have is black."""
    owners = defaultdict(list)
    for curve in curves:
        for place in curve.rows[columns].stack().dropna().unique():
            owners[place].append(curve)
    for place, (*others, curve) in owners.items():
        colour = "k" if len(others) + 1 == len(curves) else curve.colour
        curve.axes.axvline(place, **curve.use(mark, color=colour))


def draw_steady_state(figure: StudyFigure, axes: Axes, steady: DataFrame, shown: DataFrame) -> None:
    """Of each model among the swept values that are `shown`."""
    for values, rows in grouped(steady, list(shown)):
        if (shown == list(values)).all(axis=1).any():
            at_x = rows.groupby("x").theory  # the moving particles come first
            axes.plot(at_x.first(), **figure.use(_STEADY))
            if "phase" in rows:
                axes.plot(at_x.sum(), **figure.use(_WITH_RETURNS))


def draw_point_masses(curves: list[PlottedCurve]) -> None:
    """They have no height on an axis of densities, so they get one of their own."""
    right = curves[0].axes.twinx()
    right.set(yscale="log", ylim=(LIGHTEST_MASS, 1), ylabel="point mass")
    for curve in curves:
        rows = curve.on(right, role="point").rows
        rows = rows[rows.point_mass > LIGHTEST_MASS].nlargest(_MOST_STEMS, "point_mass")
        right.vlines(rows.point_mass_at, LIGHTEST_MASS, rows.point_mass, curve.colour, lw=0.7)
        right.plot(rows.point_mass_at, rows.point_mass, **curve.use(_POINT_MASS))
