from pathlib import Path

from job import running

from resetting.report.page import write_page

with running(globals()):
    write_page(Path.cwd(), finished=True)
