"""The public name of the paper's approximations, which live in `resetting.paper.asymptotics`."""

from resetting.paper.asymptotics import *  # noqa: F403
from resetting.paper.asymptotics import __all__  # noqa: F401
