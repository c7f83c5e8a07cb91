"""The distributions of which a refractory period is a mixture, each with its formulas."""

import math
from collections.abc import Iterator
from math import pi
from typing import NamedTuple

import numpy as np

from resetting.durations.base import TransformPair, delayed
from resetting.durations.source import Source
from resetting.errors import InputError
from resetting.formulas.formula import Formula
from resetting.formulas.scope import names_in
from resetting.model.laws import Law
from resetting.model.laws.bounded import fixed
from resetting.model.laws.composite import law_from
from resetting.model.laws.resolving import resolve
from resetting.model.refractory.written import VARIABLES
from resetting.numerics.arrays import Array
from resetting.numerics.warning import warn
from resetting.validation import Settings

# The variables of the formulas, as arrays of one shape.
Point = dict[str, Array]
Formulas = tuple[Formula, ...]
INSTANT = fixed(0.0)
# The tanh-sinh rule over the lower half of the probabilities. Its mirror image is the upper half.
_STEPS = np.linspace(-4.5, 0, 145)
_TAILS = 1 / (1 + np.exp(-pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _TAILS * (1 - _TAILS) * np.where(_STEPS < 0, 1, 0.5) * pi / 32


class Piece(NamedTuple):
    """With this `weight`, a refractory period is `shift` plus a draw from `law`."""

    weight: Array
    shift: Array
    law: Law


class Component(NamedTuple):
    """One distribution of a mixture, with the product of `weights` and the sum of `shifts`."""

    law: Law
    weights: Formulas = ()
    shifts: Formulas = ()
    parameters: tuple[tuple[str, Formula], ...] = ()

    def at(self, point: Point) -> Piece:
        def value(formula: Formula) -> Array:
            found = formula.at(**point)
            # It may dip too narrowly for the check of the model.
            if (found < -1e-12 * abs(found).max(initial=1)).any():
                raise InputError(
                    f"the refractory period's '{formula.text}' is {found.min():.4g} for some resets"
                )
            return np.fmax(found, 0)

        ones = np.ones(point["phase"].shape)
        weight = math.prod(map(value, self.weights), start=ones)
        shift = sum(map(value, self.shifts), 0 * ones)
        values = {name: value(formula) for name, formula in self.parameters}
        if self.law.is_atom:
            return Piece(weight, shift + values.get("time", self.law.support_start), INSTANT)
        positive = {name: each + 1e-300 * (name != "rate") for name, each in values.items()}
        return Piece(weight, shift, self.law.model_copy(update=positive) if values else self.law)

    def draw(self, point: Point, source: Source, out: Array) -> Array:
        _, shift, law = self.at(point)
        (law.draw_each if self.parameters else law.draw)(source, out)
        out += shift
        return out

    def transform(self, point: Point, s: Array) -> Array:
        """With its weight and its shift."""
        weight, shift, law = self.at(point)
        has_no_formula = self.parameters and law.spectrum_edge is None
        found = _by_quantiles(law, s) if has_no_formula else law.transform(s)
        return weight * np.array(delayed(found, s, shift))


def _by_quantiles(law: Law, s: Array) -> TransformPair:
    """The transform of a distribution whose parameters are arrays."""
    if (abs(s.imag) > 3 * s.real).any():
        warn(
            "the Laplace transform of this refractory period oscillates too fast at that s for "
            "the stated accuracy"
        )
    density = survival = 0.0
    for tail, weight in zip(_TAILS, _WEIGHTS, strict=True):
        for duration in (law.ppf(tail), law.isf(tail)):
            density += weight * np.exp(-s * duration)
            survival -= weight * np.expm1(-s * duration) / s
    return density, survival


def components_of(written: Settings, weights: Formulas, shifts: Formulas) -> Iterator[Component]:
    if "shift" in written:
        shifts += (Formula.of(str(written.pop("shift"))),)
    if written["law"] == "mixture":
        for weight, law in zip(written["weights"], written["laws"], strict=True):
            yield from components_of(law, (*weights, Formula.of(str(weight))), shifts)
        return
    varying = {key: Formula.of(text) for key, text in written.items() if names_in(text) & VARIABLES}
    # Any valid values will do, since they are replaced.
    stand_ins = {key: 1e40 if key == "high" else 1e-40 for key in varying}
    law = resolve(law_from(written | stand_ins), 0.0)
    yield Component(law, weights, shifts, tuple(varying.items()))
