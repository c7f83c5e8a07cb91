"""The models that several benchmarks share."""

import numpy as np
from scipy import sparse

from resetting import Model
from resetting.model import Chain

POISSONIAN = {"law": "exponential", "rate": 1.0}
DOUBLE_WELL = {"kind": "langevin", "D": 1, "potential": "1.5 * (x^2 - 1)^2"}
IN_A_FORCE = {
    "Trap": Model(
        motion={"kind": "langevin", "D": 1, "drift": "-0.5 - x"}, reset=POISSONIAN, target=0.5
    ),
    "Double well": Model(motion=DOUBLE_WELL, reset=POISSONIAN, x0=-1, target=0.5),
    "Tilted periodic potential": Model(
        motion={"kind": "langevin", "D": 1, "drift": "1 - 6 * sin(4 * x)"},
        reset=POISSONIAN,
        target=2,
    ),
}
SEARCH = Model(
    motion={"kind": "diffusion", "D": 0.8},
    reset=POISSONIAN,
    refractory={"law": "exponential", "rate": 2.5},
    target=1,
)
LATTICE_RESET_RATE = 0.1


def lattice(side: int) -> Model:
    """A walk on a square lattice, from its centre to a target three sites away."""
    line = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    start = side // 2 * (side + 1)
    motion = Chain(rates=sparse.kronsum(line, line, "csr"))
    reset = POISSONIAN | {"rate": LATTICE_RESET_RATE}
    return Model(motion=motion, reset=reset, x0=str(start), target=str(start + 3))
