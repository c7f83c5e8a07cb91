"""Start a job: python -m resetting.pipeline SCRIPT ARGUMENTS..."""

import gc
import os
import runpy
import sys

from resetting.pipeline.home import SCRIPTS

# No job multiplies large matrices, and a sum's last bit must not depend on the machine's cores.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
# Most of a job is its imports, which make many objects and no garbage.
gc.set_threshold(500_000)
del sys.argv[0]
try:
    runpy.run_path(str(SCRIPTS / f"{sys.argv[0]}.py"), run_name="__main__")
except KeyboardInterrupt:
    sys.exit(130)
