import sys

from job import running

from resetting.checks.verdict import failures
from resetting.tables.files import read_rows, replacing

with running(globals()) as job:
    failed = [line for path in job.input.verdicts for line in failures(read_rows(path))]
    for line in failed:
        job.say(f"FAILED {line}")
    if failed:
        sys.exit(1)
    with replacing(job.output.passed) as file:
        print("Every check passed.", file=file)
