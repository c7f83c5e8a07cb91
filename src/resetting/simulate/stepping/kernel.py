"""The compiled exact step, after Beskos and Roberts (2005).

A step of length t is proposed as Brownian motion with the cell's constant drift b₀, reflected at
the ends. By Girsanov's and Tanaka's formulas it is a true path with a probability proportional to

    exp(B(y₁) − b₀ y₁ + κ L − ∫ (φ − φ_min) dt),   φ = (b² + b′)/2.

L is the local time at a kink, where b falls by 2κ, or at an end, where κ is the outward part of
b − b₀. The integral is tested at the points of a Poisson process, and between those the path is a
Brownian bridge. A target absorbs once L exceeds an exponential threshold: 0 if it is perfect.
"""

import math

import numpy as np

from resetting.numerics.arrays import Array
from resetting.numerics.compiling import inline, kernel

# A cell's row: its lower edge, 1/width, the terms of B, and the plan for a step that begins in it.
EDGE, INVERSE, B, STEP, DRIFT, SPREAD, FLOOR, RATE, CEILING, BELOW, ABOVE = 0, 1, 2, *range(10, 18)
ROW = 18
# The row of a kink or an end: its place, κ for b₀ = 0, its kill rate, and outwards (0 for a kink).
PLACE, PULL, KILL, OUTWARDS = range(4)
GONE = 2
# In place of a rate: the cell takes a free step in d dimensions.
LEAP = -1.0
# The bounds hold within this many standard deviations, which a step leaves with a chance of 4e-9.
SIGMAS = 6.0
# No proposal takes more random numbers of one kind.
RESERVE = 200


@inline
def _locate(cells: Array, cell: int, y: float) -> int:
    last = cells.shape[0] - 2
    jump = min(max((y - cells[cell, EDGE]) * cells[cell, INVERSE], -16.0), 16.0)
    cell = min(max(cell + int(jump + 16) - 16, 0), last)
    while cell > 0 and y < cells[cell, EDGE]:
        cell -= 1
    while cell < last and y >= cells[cell + 1, EDGE]:
        cell += 1
    return cell


@inline
def _field(cells: Array, cell: int, y: float) -> tuple[float, float, float]:
    """B, b and φ."""
    inverse = cells[cell, INVERSE]
    v, value, first, second = (y - cells[cell, EDGE]) * inverse, 0.0, 0.0, 0.0
    for k in range(STEP - 1, B - 1, -1):
        value, first, second = value * v + cells[cell, k], first * v + value, second * v + first
    b = first * inverse
    return value, b, b * b / 2 + second * inverse * inverse


@kernel
def _survey(cells: Array, cell: int, home: int, spread: float, found: Array) -> None:
    """Widen the ranges in `found` by one cell, for a step from the cell `home`.

    They are of φ, of B − b₀ y at home and (less the spread's share) anywhere, and the largest b′.
    """
    left, right = cells[home, EDGE], cells[home + 1, EDGE]
    drift, gap = _field(cells, home, (left + right) / 2)[1], 1 / cells[cell, INVERSE] / 8
    for sample in range(9):
        y = cells[cell, EDGE] + sample * gap
        value, b, phi = _field(cells, cell, y)
        tilted, bend = value - drift * (y - left), 2 * phi - b * b
        found[0], found[1], found[4] = min(found[0], phi), max(found[1], phi), max(found[4], bend)
        found[2] = min(found[2], tilted) if cell == home else found[2]
        tilted += (abs(bend) + spread) * gap * gap / 4 - spread * max(
            left - y, y - right, 0.0
        ) ** 2 / 2
        found[3] = max(found[3], tilted)


@kernel
def plan_steps(cells: Array, points: Array, stretch: float, gains: Array) -> None:
    """For each cell, the step that advances the most for its cost, if it beats that in `gains`.

    It may reach the nearest of the `points` on either side, but not both in one go. With a
    `stretch` above 1, its variance is raised by up to that factor to follow a convex B.
    """
    above, last, found = 1, points.shape[0] - 1, np.empty(5)
    for cell in range(cells.shape[0] - 1):
        left, right = cells[cell, EDGE], cells[cell + 1, EDGE]
        above += points[above, PLACE] < right
        # A stretched step must not be reflected either.
        bottom = points[max(above - 2, 0), PLACE] if above > 1 or stretch > 1 else -np.inf
        top = points[min(above + 1, last), PLACE] if above < last or stretch > 1 else np.inf
        drift, between = (
            _field(cells, cell, (left + right) / 2)[1],
            points[above, PLACE] - points[above - 1, PLACE],
        )
        low, high, best = cell, cell - 1, 0.0
        step = cells[cell, STEP] or (min(right - left, left - bottom, top - right) * 1e-5) ** 2
        found[0], found[1], found[2], found[3], found[4] = np.inf, -np.inf, np.inf, -np.inf, 0.0
        while 0 < step < 1e280:
            reach, shift = SIGMAS * math.sqrt(stretch * step), drift * stretch * step
            lower, upper = left - reach + min(shift, 0), right + reach + max(shift, 0)
            while high < cell or (cells[high + 1, EDGE] < upper and high < cells.shape[0] - 2):
                high += 1
                _survey(cells, high, cell, 0.0, found)
            while cells[low, EDGE] > lower and low > 0:
                low -= 1
                _survey(cells, low, cell, 0.0, found)
            margin = 0.02 * (found[1] - found[0])  # for what lies between the samples
            floor, rate = found[0] - margin, found[1] - found[0] + 2 * margin
            if lower <= bottom or upper >= top or reach + abs(shift) > between or rate * step > 6:
                break
            spread = min(found[4], (1 - 1 / stretch) / step)
            if stretch > 1:
                if not spread * step > 1e-3:
                    break
                found[3] = -np.inf
                for each in range(low, high + 1):
                    _survey(cells, each, cell, spread, found)
            depths, ceiling = (
                (points[above - 1, PLACE] - lower, upper - points[above, PLACE]),
                found[3],
            )
            for side in range(2):
                pull = points[above - 1 + side, PULL] - points[above - 1 + side, OUTWARDS] * drift
                ceiling = max(ceiling, found[3] + max(pull, 0.0) * depths[side])
            shrink = 1 - spread * step
            log_chance = found[2] - ceiling + step * (floor - drift * drift / 2 / shrink)
            gain = (
                step * math.exp(min(log_chance, 0.0)) * math.sqrt(shrink) / (1 + 0.7 * rate * step)
            )
            if gain > gains[cell]:
                gains[cell], row = gain, cells[cell]
                row[STEP], row[DRIFT], row[SPREAD] = step, drift, spread
                row[FLOOR], row[RATE], row[CEILING] = floor, rate, ceiling
                row[BELOW], row[ABOVE] = above - (depths[0] > 0), above + (depths[1] > 0)
            if gain < best / 4:
                break
            best, step = max(best, gain), 1.25 * step


@inline
def _passage_share(before: float, after: float, t: float, normal: float, uniform: float) -> float:
    """The share of t that the first of two successive Brownian passages takes, given their sum t.

    The ratio of the two is a mixture of inverse Gaussians, drawn as by Michael, Schucany and Haas.
    """
    mean, w = before / after, normal * normal * t / (2 * before * after)
    factor = 1 + w + math.sqrt(w * (w + 2))
    small = mean / factor
    is_small = uniform * (mean + small) * (1 + mean) < mean * (1 + small)
    return 1 / (1 + 1 / (small if is_small else mean * factor))


@kernel
def advance(
    cells: Array,
    points: Array,
    bounds: Array,
    paths: Array,
    draws: Array,
    cursor: Array,
) -> None:
    """Move each path until its time is up, it is absorbed, or the random numbers run low.

    The rows of `paths` are y, the duration, the time used, the outcome and the cell. Those of
    `draws` are normal, exponential and uniform. `cursor` counts draws, paths done and proposals.
    A path is gone once it lies outside the first two `bounds`. The others serve a leap.
    """
    normal, exponential, uniform = draws[0], draws[1], draws[2]
    n, e, u, path, proposals = cursor[0], cursor[1], cursor[2], cursor[3], cursor[4]
    while path < paths.shape[1] and max(n, e, u) < normal.size - RESERVE:
        y, left, cell = paths[0, path], paths[1, path] - paths[2, path], int(paths[4, path])
        if not left > 0:
            path += 1
            continue
        t, drift, rate = min(cells[cell, STEP], left), cells[cell, DRIFT], cells[cell, RATE]
        now, there, log_weight = 0.0, cell, -cells[cell, CEILING]
        target, used = 0.0, t
        proposals, is_valid = proposals + 1, True
        origin, spread = y, cells[cell, SPREAD]
        if spread:  # a Gaussian drift weights the proposal by exp(spread × displacement² / 2)
            shrink = 1 - spread * t
            drift, n = drift / shrink + math.sqrt(spread / shrink) * normal[n], n + 1
        if rate == LEAP:
            square = (y - bounds[2] + math.sqrt(t) * normal[n]) ** 2
            for axis in range(1, int(bounds[3])):
                square += t * normal[n + axis] ** 2
            y, n = bounds[2] + math.sqrt(square), n + int(bounds[3])
            there = _locate(cells, cell, y)
        while rate != LEAP:
            is_last = not exponential[e] < rate * (t - now)
            gap = t - now if is_last else exponential[e] / rate
            z = y + drift * gap + math.sqrt(gap) * normal[n]
            e, n = e + 1, n + 1
            for point in range(int(cells[cell, BELOW]), int(cells[cell, ABOVE])):
                a, b = y - points[point, PLACE], z - points[point, PLACE]
                e += 1
                if gap * exponential[e - 1] <= 2 * a * b:  # the bridge misses the point
                    continue
                span = math.sqrt((b - a) ** 2 + 2 * gap * exponential[e - 1])
                outwards = points[point, OUTWARDS]
                local = (span + outwards * (a + b)) / 2 if outwards else span - abs(a) - abs(b)
                z -= outwards * local
                log_weight += (points[point, PULL] - outwards * drift) * local
                allowed = exponential[e] / points[point, KILL]
                if not target and local > allowed:
                    ways = abs(a) + allowed, abs(b - outwards * local) + local - allowed
                    used = now + gap * _passage_share(*ways, gap, normal[n], uniform[u])
                    target = outwards
                e, n, u = e + 1, n + 1, u + 1
            y, now = z, now + gap
            there = _locate(cells, there, y)
            value, _, phi = _field(cells, there, y)
            if is_last:
                log_weight += value - cells[cell, DRIFT] * (y - cells[cell, EDGE])
                log_weight -= spread * (y - origin) ** 2 / 2
                is_valid = exponential[e] > -log_weight
                e += 1
                break
            is_valid = uniform[u] * rate >= phi - cells[cell, FLOOR]
            u += 1
            if not is_valid:
                break
        if is_valid:
            paths[0, path], paths[4, path] = y, there
            paths[2, path] = paths[1, path] if used == left else paths[2, path] + used
            if target or not bounds[0] < y < bounds[1]:
                paths[3, path] = target if target else GONE
                path += 1
    cursor[0], cursor[1], cursor[2], cursor[3], cursor[4] = n, e, u, path, proposals
