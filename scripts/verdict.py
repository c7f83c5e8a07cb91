import sys

from resetting.checks.verdict import failures
from resetting.pipeline.job import running
from resetting.tables.files import read_rows, replacing

with running() as job:
    (passed,) = job.outputs
    verdicts = [path for path in job.inputs(passed) if path.stem in ("checks", "claims")]
    rows = [row for path in verdicts for row in read_rows(path)]
    if failed := list(failures(rows)):
        job.say("\n".join(f"FAILED {line}" for line in failed))
        sys.exit(1)
    with replacing(passed) as file:
        print("Every check passed." if rows else "No check applies to this study.", file=file)
