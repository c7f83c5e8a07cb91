"""The paper's four figures. Each takes the tables that `paper.contents` lists for it."""

from matplotlib.figure import Figure
from pandas import DataFrame

from resetting.plots.style import BLUE, COLOURS, GREY, RED, SKY, canvas, symbols
from resetting.plots.trajectory import draw_path

DENSITY = r"$p^{\mathrm{(p)}}(x,t\,|\,x_0)$"
TIME_COLOURS = (SKY, RED, *COLOURS[2:])


def figure1(path: DataFrame) -> Figure:
    figure, (axes,) = canvas(size=(5.6, 3.3))
    draw_path(axes, path)
    axes.set_yticks([path.x.iloc[0]], ["$x_0$"])
    axes.plot([], color=BLUE, label="propagation")
    axes.plot([], "k--", linewidth=1, label="reset")
    axes.plot([], color=RED, linewidth=2.4, label="refractory period")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def figure2(density: DataFrame, steady: DataFrame) -> Figure:
    figure, (axes,) = canvas()
    axes.plot(steady.x, steady.theory, "k", label="steady state")
    for colour, (t, now) in zip(COLOURS, density.groupby("t"), strict=False):
        axes.plot(now.x, now.theory, "--", color=colour, label=f"$t={t:g}$")
    axes.set(
        xlabel="$x$",
        ylabel=DENSITY,
        yscale="log",
        xlim=(steady.x.min(), steady.x.max()),
        ylim=(1e-9, 1),
    )
    axes.legend(loc="upper right", handlelength=1.6, labelspacing=0.25)
    return figure


def figure3(density: DataFrame, curves: DataFrame) -> Figure:
    figure, (axes,) = canvas()
    for index, (t, now) in enumerate(density[density.simulation > 0].groupby("t")):
        line = curves[curves.t == t]
        origin = line.x[line.y == 0].iloc[0]
        look = symbols(index, TIME_COLOURS[index])
        axes.plot((now.x - origin) / t, now.simulation, **look, label=f"$t={t:g}$")
        axes.plot(line.y, line.composite, "k", linewidth=1)
    axes.plot([], "k", linewidth=1, label="appendix")
    speed = curves.front_speed.iloc[0]
    for side in (-1, 1):
        axes.axvline(side * speed, color="k", linestyle="--", linewidth=0.8)
    axes.set(
        xlabel="$x/t$", ylabel=DENSITY, yscale="log", xlim=(-3 * speed, 3 * speed), ylim=(1e-6, 1)
    )
    axes.legend(loc="upper right", handlelength=1.4)
    return figure


def figure4(means: DataFrame, optimum: DataFrame, curves: DataFrame, series: DataFrame) -> Figure:
    figure, (axes,) = canvas(size=(5.6, 4.3))
    for index, (r2, line) in enumerate(curves.groupby("refractory.rate")):
        points, best = means[means["refractory.rate"] == r2], line[line.optimal]
        axes.plot(line["reset.rate"], line.theory, color=COLOURS[index])
        look = symbols(index, markersize=5.5)
        axes.errorbar(
            points["reset.rate"], points.simulation, points.std_error, **look, label=f"$r_2={r2:g}$"
        )
        axes.plot(
            best["reset.rate"],
            best.theory,
            "*",
            color=COLOURS[index],
            markersize=12,
            markeredgecolor="k",
            markeredgewidth=0.6,
            zorder=3,
        )
    axes.set(xlabel="$r_1$", ylabel="$T(r_1,r_2)$", xlim=(0, 8), ylim=(1, 9))
    axes.legend(loc="upper left", bbox_to_anchor=(0.05, 1))

    inset, best = (
        axes.inset_axes((0.655, 0.635, 0.32, 0.335)),
        optimum[optimum.protocol == "exponential"],
    )
    inset.axhline(series.limit.iloc[0], color=GREY, linestyle=":", linewidth=0.9)
    inset.loglog(best["refractory.rate"], best.parameter, "k", linewidth=1.1)
    inset.loglog(series["refractory.rate"], series.series, "--", color=COLOURS[3])
    inset.set(xlim=(1e-3, 1e3), xticks=[1e-3, 1, 1e3], yticks=[1e-3, 1e-2, 0.1, 1])
    inset.set_xlabel("$r_2$", labelpad=-1)
    inset.set_ylabel(r"$r_1^{\mathrm{opt}}$", labelpad=-2)
    inset.tick_params(labelsize=9)
    inset.minorticks_off()
    return figure
