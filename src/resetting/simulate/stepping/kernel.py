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
EDGE, INVERSE, B, STEP, DRIFT, FLOOR, RATE, CEILING, BELOW, ABOVE, ROW = 0, 1, 2, *range(10, 18)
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
def plan_steps(cells: Array, points: Array) -> None:
    """For each cell, the step that advances the most for its cost.

    It may reach the nearest of the `points` on either side, but not both in one go.
    """
    above, last = 1, points.shape[0] - 1
    for cell in range(cells.shape[0] - 1):
        left, right = cells[cell, EDGE], cells[cell + 1, EDGE]
        above += points[above, PLACE] < right
        floor_of_room = points[above - 2, PLACE] if above > 1 else -np.inf
        top_of_room = points[above + 1, PLACE] if above < last else np.inf
        drift = _field(cells, cell, (left + right) / 2)[1]
        low, high, best = cell, cell - 1, 0.0
        step = (min(right - left, left - floor_of_room, top_of_room - right) * 1e-5) ** 2
        floor, top, ceiling, lowest = np.inf, -np.inf, -np.inf, np.inf
        while step < 1e280:
            reach = SIGMAS * math.sqrt(step)
            lower, upper = left - reach + min(drift * step, 0), right + reach + max(drift * step, 0)
            while True:
                if high < cell or (cells[high + 1, EDGE] < upper and high < cells.shape[0] - 2):
                    high = new = high + 1
                elif cells[low, EDGE] > lower and low > 0:
                    low = new = low - 1
                else:
                    break
                gap = 1 / cells[new, INVERSE] / 8
                for sample in range(9):
                    y = cells[new, EDGE] + sample * gap
                    value, b, phi = _field(cells, new, y)
                    tilted = value - drift * (y - left)
                    floor, top = min(floor, phi), max(top, phi)
                    ceiling = max(ceiling, tilted + abs(2 * phi - b * b) * gap * gap / 4)
                    lowest = min(lowest, tilted) if new == cell else lowest
            margin = 0.02 * (top - floor)  # for what lies between the samples
            rate, travel = top - floor + 2 * margin, reach + abs(drift) * step
            between = points[above, PLACE] - points[above - 1, PLACE]
            if (
                lower <= floor_of_room
                or upper >= top_of_room
                or travel > between
                or rate * step > 6
            ):
                break
            depths = points[above - 1, PLACE] - lower, upper - points[above, PLACE]
            bonus = 0.0
            for side in range(2):
                point = points[above - 1 + side]
                pull = point[PULL] - point[OUTWARDS] * drift
                bonus = max(bonus, max(pull, 0.0) * depths[side])
            log_chance = lowest - ceiling - bonus + step * (floor - margin - drift * drift / 2)
            gain = step * math.exp(min(log_chance, 0.0)) / (1 + 0.7 * rate * step)
            if gain > best:
                best, row = gain, cells[cell]
                row[STEP], row[DRIFT], row[FLOOR], row[RATE] = step, drift, floor - margin, rate
                row[CEILING] = ceiling + bonus
                row[BELOW], row[ABOVE] = above - (depths[0] > 0), above + (depths[1] > 0)
            elif gain < best / 4:
                break
            step *= 1.25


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
                log_weight += value - drift * (y - cells[cell, EDGE])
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
