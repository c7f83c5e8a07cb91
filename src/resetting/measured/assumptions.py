"""Signs in the times themselves that they are not independent draws, or hide a time limit."""

from collections.abc import Iterator

import numpy as np

from resetting.numerics.arrays import EMPTY, Array
from resetting.numerics.ranks import association, by_groups, rank_scores
from resetting.numerics.special import special

# The chance that each test warns on clean data, and the least correlation that is worth a warning.
_FALSE_ALARM = 0.003
_LEAST_CORRELATION = 0.05
_LEAST_ROWS = 10
# Widths of a pile at the top, as shares of the way from a typical time to the longest.
_PILE_WIDTHS = (0.02, 0.001, 0.08)
# Widths of a pile under a known limit, as shares of it. It is set against so many such widths.
_WIDTHS_UNDER_A_LIMIT = (0.001, 0.01)
_NEAR = 30


def order_warnings(times: Array, groups: Array | None) -> Iterator[str]:
    """Nothing can be said of rows that were sorted by their time."""
    steps = by_groups(times, groups).diff().dropna()
    if times.size < _LEAST_ROWS or np.all(steps >= 0) or np.all(steps <= 0):
        return
    scores = rank_scores(times, groups)
    for what, (correlation, chance) in (
        ("drift with the row", association(scores, np.linspace(-0.5, 0.5, times.size))),
        ("are correlated from one row to the next", association(scores[1:], scores[:-1])),
    ):
        if chance < _FALSE_ALARM and abs(correlation) > _LEAST_CORRELATION:
            yield (
                f"the times {what} (rank correlation {correlation:.2f}), so a restart may not draw "
                "a fresh time; keep a steady stretch with --where, or separate them with --by"
            )
            return


def limit_warnings(
    times: Array, censored: Array, resolution: float, is_mixed: bool
) -> Iterator[str]:
    """In a mixture the slowest group is a pile of its own, so only a tight one counts."""
    longest = times.max()
    at_the_top = times == longest
    below = times[times < longest]
    if at_the_top.sum() > 1 and below.size >= _LEAST_ROWS and _is_a_penalty(longest, below):
        yield (
            f"{at_the_top.sum()} rows hold {longest:g}, far above all others (at most "
            f"{below.max():g}); such values are often a penalty, such as ten times the time limit, "
            "and then the speed-up is overstated; give the true limit with --cutoff"
        )
    elif censored[at_the_top].any():
        limit = np.median(times[censored])
        if (pile := _pile_under(limit, times[~censored & (times <= limit)], resolution)).size:
            yield (
                f"{pile.size} runs ended just under the limit of {limit:g}, and count as finished; "
                f"if they were stopped there too, give --cutoff {_not_above(pile.min())}"
            )
    elif (pile := _pile(times[~censored], resolution)).size:
        lowest = pile.min()
        if is_mixed and lowest < 0.99 * longest:
            return
        place = f"at {longest:g}" if lowest == longest else f"from {lowest:g} to {longest:g}"
        yield (
            f"{pile.size} rows pile up or tie at the maximum, {place}, and count as finished; if "
            f"those runs reached a time limit, give --cutoff {_not_above(lowest)}"
        )


def _pile_under(limit: float, times: Array, resolution: float) -> Array:
    """Completions just before a limit, if they lie far denser than those before them."""
    for share in _WIDTHS_UNDER_A_LIMIT:
        width = max(share * limit, resolution)
        pile = times[times >= limit - width]
        near = np.sum(times >= limit - _NEAR * width)
        is_dense = pile.size > 1 and pile.size >= near / 2 and _NEAR * width < limit / 2
        if is_dense and special.bdtrc(pile.size - 1, near, 1 / _NEAR) < _FALSE_ALARM / 2:
            return pile
    return EMPTY


def _is_a_penalty(longest: float, below: Array) -> bool:
    """Ten times a limit, or twice one that many runs came close to."""
    is_crowded = np.sum(below > longest / 4) >= _LEAST_ROWS
    return below.max() <= (0.51 if is_crowded else 0.102) * longest


def _pile(times: Array, resolution: float) -> Array:
    """The longest times, if they lie far denser than those below them."""
    longest = times.max()
    lower = times[times < 0.9 * longest]
    reach = longest - (np.median(lower) if lower.size else times.min())
    if not reach:  # all are the same
        return times if times.size >= _LEAST_ROWS else EMPTY
    for share in _PILE_WIDTHS:
        width = max(share * reach, resolution)
        pile = times[times > longest - width * (1 - 1e-9)]
        near = np.sum(times > longest - 0.6 * reach)
        # The longest run is in the pile in any case. A gentle rise towards it is no pile.
        evenly = min(width / (0.6 * reach), 1)
        dense = pile.size > 1 and pile.size >= min(2 * evenly, 0.8) * near
        if dense and special.bdtrc(pile.size - 2, near - 1, evenly) < _FALSE_ALARM / 2:
            return pile
    return EMPTY


def _not_above(limit: float) -> str:
    unit = 10 ** (np.floor(np.log10(limit)) - 2)
    return f"{np.floor(limit / unit + 1e-9) * unit:g}"


def resolution_of(distinct: Array) -> float:
    """The step that all these sorted times are multiples of; 0 if there is none."""
    positive = distinct[np.diff(distinct, prepend=0) > 1e-12 * distinct]
    if positive.size < 2:
        return 0.0
    smallest = min(np.diff(positive).min(), positive[0])
    for divisor in range(1, 101 if positive.size < 1000 else 2):
        if positive[-1] > 1e9 * smallest / divisor:
            break
        # Refined on the smallest time, since a difference of two has lost digits.
        step = positive[0] / round(positive[0] * divisor / smallest)
        if np.all(abs(positive / step - np.round(positive / step)) < 1e-4):
            return float(step)
    return 0.0
