"""Importing this does what the libraries do on first use, once for all the jobs of a run."""

import io
from contextlib import suppress

import scipy.optimize  # noqa: F401
from matplotlib.figure import Figure
from numba.core.registry import cpu_target

import resetting.plots.study  # noqa: F401
from resetting.errors import InputError
from resetting.pipeline.home import HOME
from resetting.plots.style import house_style
from resetting.study.files import load_study

with suppress(InputError):  # the run reports that itself
    load_study(HOME / "config/paper/figure4.yaml")
cpu_target.target_context.refresh()
with house_style():
    figure = Figure((1, 1))
    figure.text(0, 0, r"a $\langle t_1 \rangle$")
    for kind in ("pdf", "png"):
        figure.savefig(io.BytesIO(), format=kind)
