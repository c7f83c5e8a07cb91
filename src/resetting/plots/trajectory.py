"""One path, with its phases and renewals marked."""

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.plots.style import BLUE, GREY, RED

_MOST_LABELLED = 7
# Labels closer than this share of the axis would collide.
_LEAST_GAP = 0.03


def draw_path(axes: Axes, path: DataFrame) -> None:
    stretches = [
        rows for _, rows in path.groupby((path.phase != path.phase.shift()).cumsum() + path.n)
    ]
    ticks, labelled = {0.0: "0"}, path.n.max() < _MOST_LABELLED
    for before, rows in zip([None, *stretches], stretches, strict=False):
        start, n, resting = rows.t.iloc[0], rows.n.iloc[0], rows.phase.iloc[0] == "refractory"
        is_returning = rows.phase.iloc[0] == "return"
        axes.plot(
            rows.t,
            rows.x,
            color=RED if resting else GREY if is_returning else BLUE,
            linewidth=2.4 if resting else 0.8,
            solid_capstyle="butt",
        )
        if before is not None:
            is_reset = before.phase.iloc[0] == "propagation" and (resting or is_returning)
            is_apart = start - max(ticks) > _LEAST_GAP * path.t.max()
            if is_apart and (is_reset or not resting):
                ticks[start] = rf"$t_{{{n + 1}}}$" if is_reset else rf"$\tau_{{{n}}}$"
            if before.phase.iloc[0] == "propagation" and not is_returning:
                axes.plot([start, start], [before.x.iloc[-1], rows.x.iloc[0]], "k--", linewidth=1)
    axes.set(xlabel="$t$", ylabel="$x$", xlim=(0, path.t.max()))
    if not labelled:
        return
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.tick_params(top=False)
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    for n, cycle in path.groupby("n"):
        if n:
            axes.axvline(cycle.t.min(), color=GREY, linestyle=":", linewidth=0.8)
        if np.ptp(cycle.t) > 0.08 * path.t.max():
            middle = (cycle.t.min() + cycle.t.max()) / 2
            axes.text(middle, 0.93, f"$n={n}$", transform=axes.get_xaxis_transform(), ha="center")
