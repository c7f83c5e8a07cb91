"""Warnings that name the line of the user's own program."""

import itertools
import sys
import traceback
import warnings

from resetting.errors import AccuracyWarning


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    names = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    ours = itertools.takewhile(lambda name: name.startswith(("resetting.", "contextlib")), names)
    warnings.warn(message, category, stacklevel=1 + len(list(ours)))
