"""Importing this does what Numba and Matplotlib do on first use, once for all the jobs of a run."""

import io

import scipy.special  # noqa: F401
from matplotlib.figure import Figure
from numba.core.registry import cpu_target

import resetting.plots.study  # noqa: F401
from resetting.plots.style import house_style

cpu_target.target_context.refresh()
with house_style():
    figure = Figure((1, 1))
    figure.text(0, 0, r"a $\langle t_1 \rangle$")
    for kind in ("pdf", "png"):
        figure.savefig(io.BytesIO(), format=kind)
