from functools import cache
from pathlib import Path
from typing import Any

from resetting.pipeline.job import running
from resetting.pipeline.parts import read_part
from resetting.tables.comparison import compare
from resetting.tables.files import write_table

with running() as job:
    read = cache(read_part)
    for table in job.outputs:
        theory: list[Any] = []
        summaries: list[Any] = []
        for point, part, task in job.plan.pieces[job.key(table)]:
            result = read(job.plan.root / part)[task]
            if Path(part).name.startswith("theory"):
                theory.append(result)
            else:
                summaries.append((point, result))
        write_table(table, compare(job.study_of(table), table.stem, theory, summaries))
