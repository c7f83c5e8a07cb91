"""∫ g(x) G(x, s) dx for the resolvent G: what a function of the position adds up to until s."""

from collections.abc import Callable

import numpy as np

from resetting.numerics.arrays import Array, quiet
from resetting.numerics.log_table import with_error
from resetting.theory.engines.diffusion.resolvent import Resolvent
from resetting.theory.engines.diffusion.space_rule import Rule, rules_in_frequency

# A transform below this has begun to lose digits to underflow.
_SMALLEST = 1e-250
# An integrand that falls more slowly than this, beyond the critical slope, does not converge.
_LEAST_MARGIN = 1e-10
# The share of its peak below which an integrand that is still falling adds nothing.
_DIED_OUT = 1e-40


def occupation_of(
    resolvent: Resolvent, function: Callable[[Array], Array], kinks: tuple[float, ...], s: Array
) -> Array:
    """By the rows of `function` and by s. It is inf where the far end outweighs the rest."""
    time = 16.0 ** np.floor(np.log(1 / np.abs(s).max()) / np.log(16))  # so that rules are shared
    total = np.zeros(1)
    error = np.zeros(1)
    mass = np.zeros(s.size)
    with quiet():
        for rule in rules_in_frequency(resolvent, kinks, float(time)):
            if not (x := rule.x).size:
                continue
            found = resolvent.at(s, resolvent.points(x.ravel()))
            density = np.nan_to_num(found.density.T).reshape(s.size, *x.shape)
            values = function(x.ravel()).reshape(-1, 1, *x.shape)
            is_sound = (np.abs(density).min(axis=-1) > _SMALLEST) & np.isfinite(values).all(axis=-1)
            terms = np.where(is_sound[..., None], values * density, 0)
            total = total + np.sum(terms * rule.weights, axis=(-2, -1))
            mass = mass + np.sum(density * rule.weights, axis=(-2, -1))
            if rule.lump is not None:
                lumped = resolvent.at(s, rule.last_edge).beyond[0]
                total = total + function(np.array([rule.lump])) * lumped
                mass = mass + lumped
            elif rule.is_cut and x.shape[0] > 1:
                beyond, unsure = _beyond(rule, terms, is_sound)
                total = total + beyond
                error = error + unsure
        missed = np.abs(mass / found.survival - 1) + found.survival_error
        return with_error(total, np.nan_to_num(error / np.abs(total) + missed, posinf=0))


def _beyond(rule: Rule, terms: Array, is_sound: Array) -> tuple[Array, Array]:
    """The integral past the last sound cell, and its error.

    The integrand is continued as a power of |x| or as an exponential, whichever it is nearer to.
    """
    cell = is_sound.shape[-1] - 1 - np.argmax(is_sound[..., ::-1], axis=-1)
    last = np.take_along_axis(terms[..., -3:], cell[..., None, None], axis=-2)[..., 0, :]
    start = rule.edges[0]
    nodes = np.abs(rule.x[cell, -3:] - start)
    edge = np.abs(rule.edges[cell + 1] - start)
    guesses = []
    for place, at_edge, integrand in (
        (nodes, edge, last),
        (np.log(nodes / edge[..., None]), 0.0, last * nodes),
    ):
        decays = -np.log(integrand[..., 1:] / integrand[..., :-1]) / np.diff(place)
        decay = decays[..., 1]
        spacing = place[..., 2] - place[..., 1]
        rest = integrand[..., 2] * np.exp(-decay * (at_edge - place[..., 2])) / decay
        change = np.abs(decay - decays[..., 0]) * spacing
        converges = decay.real * spacing > _LEAST_MARGIN / 100
        unsure = np.abs(rest) * np.minimum(change / np.abs(decay * spacing) ** 2, 1)
        unsure = np.where(change > 1e-13, unsure, 0)  # else it is rounding
        guesses.append((change, np.where(converges, rest, np.inf), unsure))
    (one, *exponential), (other, *power) = guesses
    rest, unsure = np.where(one < other, exponential, power)
    # In a periodic field the last nodes may rise, though the integrand has long died out.
    sizes = np.abs(terms * rule.weights).sum(axis=-1)
    final, earlier = (
        np.take_along_axis(sizes, at[..., None], axis=-1)[..., 0] for at in (cell, cell * 9 // 10)
    )
    has_died_out = (final < _DIED_OUT * sizes.max(axis=-1)) & (final < earlier / 100)
    is_empty = ~(np.abs(last) > 0).all(axis=-1) | has_died_out
    return np.where(is_empty, 0, rest), np.where(is_empty, 0, unsure.real)
