"""Start a job: python -P PATH/TO/pipeline SCRIPT SPECIFICATION LOG THREADS OUTPUT...

By its path, so that it also starts in a conda environment that holds only the dependencies.
"""

import sys
from importlib import machinery, util
from os.path import dirname

# This folder's own code.py would shadow the standard one.
sys.path[:] = [folder for folder in sys.path if folder != dirname(__file__)]
spec = machinery.PathFinder.find_spec("resetting", [dirname(dirname(dirname(__file__)))])
assert spec and spec.loader
spec.loader.exec_module(sys.modules.setdefault("resetting", util.module_from_spec(spec)))

from resetting.pipeline.launching import launch  # noqa: E402

sys.exit(launch(sys.argv[1:]))
