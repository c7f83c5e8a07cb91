"""How a cycle ends if it lasts stretch × the reset time + an independent draw: by a convolution."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from resetting.model.laws import Law
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import Convolver, MeasureTable
from resetting.numerics.measure import Measure
from resetting.numerics.panels import Piecewise


@dataclass
class LinearEnding:
    convolver: Convolver
    resets: Measure  # f Q
    draw: Law
    stretch: float = 1.0

    def break_points(self) -> Array:
        densities = self.resets.densities
        ends = np.append(self.resets.times, [(part.low, part.high) for part in densities])
        shifted = np.add.outer(self.stretch * ends, np.append(self.draw.break_points(), 0))
        return np.hstack([*shifted, *(self.stretch * part.breakpoints for part in densities), 0])

    @cached_property
    def _begun(self) -> MeasureTable:
        """The time at which the draw begins."""
        return self.convolver.of(self.resets, self.stretch)

    @cached_property
    def _draw_lasts(self) -> Piecewise:
        end = min(self.draw.support_end, self.convolver.horizon)
        return self.convolver.curve(self.draw.sf, self.draw.break_points(), end, relative_until=inf)

    def length(self) -> MeasureTable:
        """The resets convolved with the draw, (f Q) * w, as in eq:pndiff_Absorbing."""
        convolver = self.convolver
        draw = self.draw
        return convolver.convolve(
            self._begun, convolver.checked(convolver.of(draw.measure()), draw.cdf)
        )

    def refractory(self, age: Array) -> Array:
        """(f Q) * W, as in eq:pnrefr_Absorbing, plus those still in the coupled part."""
        total = np.zeros_like(age)
        for time, mass in zip(self.resets.times, self.resets.masses, strict=True):
            total += mass * (age >= time) * self.draw.sf(age - self.stretch * time)
        for curve in self._begun.curves:
            if self.stretch > 1:
                total += curve.integral_between(age, self.stretch * age)
            if self.draw.support_end:
                total += self.convolver.convolve_at(curve, self._draw_lasts, age)
        return total
