import os
import sys

# As `python -P` does: a user's own random.py in this folder must not shadow the real one.
if sys.path[0] == os.getcwd():
    del sys.path[0]

from resetting.cli import main

sys.exit(main())
