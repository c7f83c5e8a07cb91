"""Survival and the first-passage density in the paper's case, by inverting eq:tilde-Qr-x0-s.

With s = q² − r₁ the branch cut opens onto the imaginary q axis, and e^(st) is a Gaussian along
any vertical line. The midpoint rule on that line converges geometrically, and its error from
the one real pole is known exactly and added back, so the tail keeps its relative accuracy.
"""

import math
from math import pi

import numpy as np

from resetting.model.normal_form import Process
from resetting.numerics.arrays import Array, Arrays
from resetting.numerics.roots import find_root
from resetting.theory.closed.case import papers_case

# In units of 1/√t. These balance rounding (e^(OFFSET²) ulp) against the step's error (e^-42).
_OFFSET = 2.2
_STEP = 0.33
_HEIGHTS = _STEP * (np.arange(20) + 0.5)


class FreeSearch:
    def __init__(self, process: Process) -> None:
        rates, D = papers_case(process)
        (target,) = process.boundaries.targets
        self.rate, self.refractory = r, refractory = rates.r1, 1 / rates.r2
        self.depth = depth = abs(target - process.starts.first) / math.sqrt(D)  # √τ_d

        def in_decay(decay: float) -> float:
            hit = math.exp(-depth * math.sqrt(r - decay))
            return decay * (1 + refractory * (r - decay)) - r * hit

        def in_q(q: float) -> float:
            return q * (1 + refractory * (q * q - r)) + r * math.expm1(-depth * q) / q

        # The pole is at s = −λ, q = √(r₁ − λ). The smaller is solved for, to keep its digits.
        if in_decay(r / 2) > 0:
            decay = find_root(in_decay, 0.0, r / 2)
            q = math.sqrt(r - decay)
        else:
            q = find_root(in_q, 1e-200, math.sqrt(0.6 * r))
            decay = r - q * q
        slope = 1 + refractory * (q * q - decay) - r * depth * math.exp(-depth * q) / (2 * q)
        self._decay = decay
        self._q = q
        self._residue = (1 + refractory * q * q) * -math.expm1(-depth * q) / slope

    def _pole_term(self, t: Array, offset: Array | float) -> Array:
        missed = 1 / (1 + np.exp(2 * pi * (offset - self._q * np.sqrt(t)) / _STEP))
        return self._residue * np.exp(-self._decay * t) * missed

    def _line(self, t: Array, offset: Array) -> Arrays:
        """On the nodes: s, √(τ_d (s + r₁)), Q̃'s numerator, and weight / Q̃'s denominator."""
        root = np.sqrt(t)[..., None]
        q = (offset[..., None] + 1j * _HEIGHTS) / root
        u = q * q
        k = self.depth * q
        s = u - self.rate
        not_hit = -np.expm1(-k)
        weight = (2 * _STEP / pi) * q / root
        denominator = u * (1 + self.refractory * s) - self.rate * not_hit
        return s, k, (1 + self.refractory * u) * not_hit, weight / denominator

    def survival(self, t: Array) -> Array:
        """The inverse of (s + r₁ + r₂)(1 − h) / (s (s + r₁ + r₂) + r₁r₂h), h = exp(−q √τ_d)."""
        _, _, numerator, weight = self._line(t, np.array(_OFFSET))
        gaussian = np.exp((_OFFSET + 1j * _HEIGHTS) ** 2)
        line = (weight * numerator * gaussian).real.sum(axis=-1) * np.exp(-self.rate * t)
        return np.where(t > 0, np.clip(line + self._pole_term(t, _OFFSET), 0, 1), 1.0)

    def density(self, t: Array) -> Array:
        """The inverse of 1 − s Q̃, on a line through the saddle point at early times."""
        saddle = self.depth / (2 * np.sqrt(t))
        offset = np.maximum(saddle, _OFFSET)
        s, k, numerator, weight = self._line(t, offset)
        st = s * t[..., None]
        # Early on the transform is small; later it is close to 1, and the 1 is left out.
        early = (s + self.rate) * (1 + self.refractory * s) * np.exp(st - k)
        terms = np.where(saddle[..., None] > 0.1, early, -s * numerator * np.exp(st))
        total = (weight * terms).real.sum(axis=-1) + self._decay * self._pole_term(t, offset)
        return np.where(saddle < 30, np.maximum(total, 0), 0.0)
