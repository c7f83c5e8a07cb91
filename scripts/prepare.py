import shutil
import sys
from pathlib import Path

from resetting.pipeline.job import running
from resetting.pipeline.tidying import tidy
from resetting.tables.files import write_json

with running() as job:
    for line in tidy(job.plan):
        job.say(f"note: {line}")
    write_json(job.outputs[0], job.plan.stored())
    draft = Path(sys.argv[1]).parent
    for other in set(draft.parent.glob("draft-*")) - {draft}:
        shutil.rmtree(other, ignore_errors=True)
