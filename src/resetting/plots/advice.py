"""The mean time over each restart protocol's parameter, with the advice marked."""

from matplotlib.figure import Figure

from resetting.advice import Advice
from resetting.plots.style import GREY, RED, canvas, number_plainly

_ACROSS = {"sharp": "restart after this time", "exponential": "restart at random, at this rate"}


def advice_figure(advice: Advice, title: str) -> Figure:
    figure, panels = canvas(2, 8.4, 3.9, sharey=True)
    never = "never restarting (at least)" if advice.mean_is_bound else "never restarting"
    for axes, protocol in zip(panels, reversed(advice.policies), strict=True):
        curve, policy = advice.curves[protocol], advice.policies[protocol]
        x = curve.parameter
        axes.fill_between(
            x, curve.low, curve.high, alpha=0.2, linewidth=0, label="95% at each point"
        )
        axes.plot(x, curve.mean_time, label="plain estimate")
        axes.axhline(advice.mean_without_restart, color=GREY, linestyle="--", label=never)
        if policy.helps:
            best = policy.parameter
            axes.plot([best, best], [policy.low, policy.high], "_-", color=RED)
            axes.plot(best, policy.mean_time, "*", color=RED, markersize=11, label="advice")
        else:
            axes.set_title("no gain can be shown")
        axes.set_xlabel(_ACROSS[protocol])
    left, right = panels
    if advice.curves["sharp"].parameter.size:
        left.loglog()
        right.loglog()
        left.set_ylim(top=min(left.get_ylim()[1], 5 * advice.mean_without_restart))
        number_plainly(left.yaxis)
    left.set_ylabel("mean completion time")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(title, parse_math=False)
    return figure
