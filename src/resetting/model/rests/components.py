"""The laws of which a varying rest is a mixture, each with its formulas."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from resetting.durations.source import Source
from resetting.errors import AccuracyWarning, InputError
from resetting.formulas.formula import Formula
from resetting.model.laws import Law, Sharp
from resetting.model.laws.composite import law_from
from resetting.model.laws.resolving import resolve
from resetting.model.rests.base import Piece
from resetting.numerics.arrays import Array

# The tanh-sinh rule over the lower half of the probabilities. Its mirror image is the upper half.
_STEPS = np.linspace(-4.5, 0, 145)
_TAILS = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _TAILS * (1 - _TAILS) * np.where(_STEPS < 0, 1, 0.5) * np.pi / 32


@dataclass(frozen=True)
class Component:
    """One law of a mixture, with the product of `weights` and the sum of `shifts`."""

    weights: tuple[Formula, ...]
    shifts: tuple[Formula, ...]
    law: Law
    parameters: tuple[tuple[str, Formula], ...]

    def at(self, **point: Array) -> Piece:
        def value(formula: Formula) -> Array:
            found = formula.at(**point)
            if (
                found < -1e-12 * np.abs(found).max(initial=1)
            ).any():  # in a dip too narrow for the check of the model
                raise InputError(
                    f"the refractory period's '{formula.text}' is {found.min():.4g} for some resets"
                )
            return np.where(found > 0, found, 0.0)

        shape = np.broadcast_shapes(*map(np.shape, point.values()))
        weight = math.prod(map(value, self.weights), start=np.ones(shape))
        shift = sum(map(value, self.shifts), np.zeros(shape))
        values = {name: value(formula) for name, formula in self.parameters}
        if self.law.is_atom:
            return Piece(weight, shift + values.get("time", self.law.support[0]), None)
        return Piece(
            weight,
            shift,
            self.law.model_copy(update={n: v + 1e-300 * (n != "rate") for n, v in values.items()}),
        )


def components_of(
    written: dict[str, Any], weights: tuple[Formula, ...], shifts: tuple[Formula, ...]
) -> Iterator[Component]:
    if "shift" in written:
        shifts += (Formula.of(str(written.pop("shift"))),)
    if written["law"] == "mixture":
        for weight, law in zip(written["weights"], written["laws"], strict=True):
            yield from components_of(law, (*weights, Formula.of(str(weight))), shifts)
        return
    texts = {k: v for k, v in written.items() if isinstance(v, str) and k not in ("law", "name")}
    texts = {} if written["law"] == "hazard" else texts
    # Any valid values will do, since they are replaced.
    stand_ins = {key: 1e40 if key == "high" else 1e-40 for key in texts}
    law = resolve(law_from(written | stand_ins), 0.0)
    yield Component(weights, shifts, law, tuple((k, Formula.of(v)) for k, v in texts.items()))


INSTANT = Sharp.model_construct(time=0.0)


def draw_piece(piece: Piece, component: Component, source: Source, out: Array) -> Array:
    if piece.law is None:
        out[:] = 0
    elif component.parameters:
        piece.law.draw_each(source, out)
    else:
        piece.law.draw(source, out)
    out += piece.shift
    return out


def transform_of(component: Component, point: dict[str, Array], s: Any) -> tuple[Any, Any]:
    """Of the law without its shift: in closed form, from its moments, or over its quantiles."""
    law = component.at(**point).law
    if law is None:
        return 1.0, 0.0
    if not component.parameters or law.spectrum_edge is not None:
        return law.transform(s)
    each = [_by_quantiles(component, point, one) for one in s.ravel()]
    density, survival = np.swapaxes(each, 0, 1)
    return density, survival


def _by_quantiles(component: Component, point: dict[str, Array], s: Any) -> tuple[Any, Any]:
    law = component.at(**point).law
    assert law is not None
    if abs(s.imag) > 3 * s.real:
        message = (
            "the Laplace transform of this refractory period oscillates too fast at that s for "
            "the stated accuracy"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    terms = [(-s) ** (k - 1) * law.moment(k) / math.factorial(k) for k in range(1, 8)]
    survival = np.array(sum(terms[:-1]))
    rest = ~(np.abs(terms[-1]) < 1e-14 * np.abs(terms[0]))  # where the series has not converged
    density = np.array(1 - s * survival)
    if rest.any():
        law = component.at(**{name: values[rest] for name, values in point.items()}).law
        assert law is not None
        density[rest] = survival[rest] = 0
        for tail, weight in zip(_TAILS, _WEIGHTS, strict=True):
            for duration in (law.ppf(tail), law.isf(tail)):
                density[rest] += weight * np.exp(-s * duration)
                survival[rest] -= weight * np.expm1(-s * duration) / s
    return density, survival
