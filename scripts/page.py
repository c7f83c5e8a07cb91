import sys
from pathlib import Path

from resetting.report.page import write_page
from resetting.report.results import families_in

root = Path(sys.argv[1])
write_page(root, families_in(root), finished=True)
