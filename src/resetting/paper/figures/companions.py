"""What the paper's log axes hide, and what it leaves undrawn."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from resetting.plots.data import frame_residuals
from resetting.plots.series import Tables, completed
from resetting.plots.study import figure_of
from resetting.plots.style import GREY, GUIDE, MARKERS, OPEN, RED, Style, canvas

DENSITY = r"$p^{\mathrm{(p)}}(x,t\,|\,x_0)$"
_SYMBOLS = {"t": "t", "refractory.rate": "r_2"}
_ABOVE = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 0.98),
    "ncols": 3,
    "columnspacing": 1.0,
    "handletextpad": 0.4,
}
_LIMIT: Style = {"color": "k", "linestyle": "--", "linewidth": 1}
# With fewer paths, a bin's residual is not normal.
_FILLED = 20


def _curves(table: DataFrame, key: str) -> Iterator[tuple[DataFrame, str, str]]:
    """Each with its symbol and its label."""
    for (value, rows), marker in zip(table.groupby(key), MARKERS, strict=False):
        yield rows, marker, f"${_SYMBOLS[key]}={value:g}$"


def _draw_scores(axes: Axes, table: DataFrame, key: str, x: str, xlabel: str) -> None:
    for rows, marker, label in _curves(table, key):
        axes.plot(rows[x], rows.score, marker, label=label, **OPEN)
        axes.legend(**_ABOVE)
    frame_residuals(axes, table.score, "(simulation − theory) / standard error")
    axes.set_xlabel(xlabel)


def _draw_bins(axes: Axes, density: DataFrame, value: str, error: str) -> None:
    bins = completed(density)
    bins = bins.assign(y=bins.x / bins.t, score=(bins[value] - bins.theory_bin) / bins[error])
    _draw_scores(axes, bins[bins["count"] >= _FILLED], "t", "y", "$x/t$")


def residuals(density: DataFrame, means: DataFrame) -> Figure:
    figure, (left, right) = canvas(2, 8.2, 3.3)
    _draw_bins(left, density, "simulation", "std_error")
    means = means.assign(score=(means.simulation - means.theory) / means.std_error)
    _draw_scores(right, means, "refractory.rate", "reset.rate", "$r_1$")
    return figure


def approximation_error(curves: DataFrame) -> Figure:
    figure, panels = canvas(2, 8.2, 3.3)
    names = {"composite_error": "The asymptotic form", "rough_error": "The two-region estimate"}
    for axes, (column, title) in zip(panels, names.items(), strict=True):
        for rows, _, label in _curves(curves[curves.y >= 0], "t"):
            axes.plot(rows.y, 100 * rows[column], label=label)
        axes.axhline(0, **GUIDE)
        axes.axvline(curves.front_speed[0], label="front", **_LIMIT)
        axes.set(title=title, xlabel="$|x|/t$", ylabel="relative error (%)", xmargin=0)
        axes.legend(loc="upper right")
    return figure


def survival(table: DataFrame) -> Figure:
    labels = {"x": "$t$", "y": "$Q_r(x_0,t)$"}
    settings = {"legend": "upper right", "labels": labels, "y": {"scale": "log"}}
    return figure_of({"keys": ["refractory.rate"], "settings": settings}, "", Tables(table))


def transition(tail: DataFrame, table: DataFrame) -> Figure:
    figure, (left, middle, right) = canvas(3, 9.6, 3.2, subplot_kw={"xlabel": "$y=x/t$"})
    table, speed = table.merge(tail, on=["t", "x"]), table.front_speed[0]
    outer, outside = table.limit_curvature.max(), table[table.y > speed]
    for axes, rows, suffix, label in (
        (left, table, "", DENSITY),
        (middle, table, "_curvature", r"curvature of $-\ln p\,/\,t$"),
        (right, outside, "_amplitude", "density / no-reset term"),
    ):
        axes.plot(rows.y, rows[f"theory{suffix}"])
        axes.plot(rows.y, rows[f"simulation{suffix}"], "o", color=RED, **OPEN)
        axes.set_ylabel(label)
    left.set_yscale("log")
    left.axvline(speed, linestyle=":", **GUIDE)
    middle.step([0, speed, table.y.max()], [0, 0, outer], **_LIMIT)
    right.plot(outside.y, outside.limit_amplitude, **_LIMIT)
    names = f"exact, $t={table.t[0]:g}$", "simulation", r"$t\to\infty$"
    left.legend(middle.lines, names, loc="lower left")
    right.axhline(1, **GUIDE)
    right.text(outside.y.min(), 1.03, "as printed", color="0.35")
    return figure


def published(density: DataFrame, means: DataFrame) -> Figure:
    figure, (left, right) = canvas(2, 8.6, 3.5)
    _draw_bins(left, density, "published", "published_std_error")
    for rows, marker, label in _curves(means, "refractory.rate"):
        r1, percent = rows["reset.rate"], 100 / rows.theory
        (bias,) = right.plot(r1, rows.theory_with_time_step * percent - 100, "--")
        right.errorbar(
            r1,
            rows.published * percent - 100,
            rows.published_std_error * percent,
            fmt=marker,
            color=bias.get_color(),
            elinewidth=0.7,
            label=f"theirs, {label}",
        )
        right.plot(r1, rows.simulation * percent - 100, marker, color=GREY, **OPEN)
    right.lines[-1].set_label("ours")
    right.axhline(0, **GUIDE)
    right.set(xlabel="$r_1$", ylabel="mean time above the exact one (%)")
    right.legend(**_ABOVE)
    return figure
