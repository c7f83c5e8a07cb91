"""One path, with its phases and renewals marked."""

from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.plots.figure import StudyFigure
from resetting.plots.legend import Mark
from resetting.plots.series import Keys, Tables
from resetting.plots.style import BLUE, GUIDE, RED

_MOST_PATHS = 4
_MOST_LABELLED = 7
# In inches: the room that a tick's label needs, and that for the number of a cycle.
_TICK = 0.155
_NUMBER = 0.42
_RESET = Mark("reset", "Dashed lines are resets.", linestyle="--", linewidth=1)
_RENEWAL = Mark("", "Dotted lines are the renewals, which $n$ counts.", linestyle=":", **GUIDE)
# The symbols of the ticks. The letter τ is that of the first-passage time.
_TICKS = {"t": "The $n$-th reset is at $t_n$.", r"t^\prime": "The motion resumes at $t'_n$."}
_PHASES = {
    "propagation": Mark("propagation", color=BLUE, linewidth=0.8),
    "return": Mark("return trip", "Grey lines are return trips.", **GUIDE),
    "refractory": Mark(
        "refractory period",
        "Thick red lines are refractory periods.",
        color=RED,
        linewidth=2.4,
        solid_capstyle="butt",
    ),
}


def draw_paths(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    paths = figure.groups(tables.main, keys, len(figure.given) or _MOST_PATHS, "paths shown")
    labels = figure.labels
    for (axes,), (title, path) in zip(figure.panels(len(paths), columns=1), paths, strict=True):
        figure.label([axes], labels.horizontal("t"), labels.vertical(labels.of("x")), title)
        _draw_path(figure, axes, path)
        figure.frame(axes)


def _draw_path(figure: StudyFigure, axes: Axes, path: DataFrame) -> None:
    before = path.shift()
    is_start = (path.phase != before.phase) | (path.n != before.n)
    an_inch, ticks = path.t.max() / (figure.panel_size[0] - 0.4), {0.0: "0"}
    is_labelled = path.n.max() < _MOST_LABELLED
    for _, rows in path.groupby(is_start.cumsum()):
        start, last = rows.iloc[0], before.loc[rows.index[0]]
        was_moving = last.phase == "propagation"
        if was_moving and start.phase != "return":
            axes.plot([start.t] * 2, [last.x, start.x], **figure.use(_RESET))
        axes.plot(rows.t, rows.x, **figure.use(_PHASES[start.phase]))
        has_room = is_labelled and start.t - max(ticks) > _TICK * an_inch
        if has_room and (was_moving or start.phase == "propagation"):
            symbol, n = ("t", last.n + 1) if was_moving else (r"t^\prime", start.n)
            ticks[start.t] = f"${symbol}_{n:g}$"
            figure.caption.append(_TICKS[symbol])
    axes.set_xlim(0, path.t.max())
    if not is_labelled:
        return
    axes.set_xticks(list(ticks), ticks.values())
    axes.tick_params(top=False)
    axes.margins(y=0.15)  # room for the numbers
    for n, begin, end in path.groupby("n").t.agg(["min", "max"]).itertuples():
        if n:
            axes.axvline(begin, **figure.use(_RENEWAL))
        if end - begin > _NUMBER * an_inch:
            axes.text(
                (begin + end) / 2,
                0.93,
                f"$n={n}$",
                transform=axes.get_xaxis_transform(),
                ha="center",
            )
