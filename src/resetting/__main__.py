import sys

from resetting.cli import main

sys.exit(main())
