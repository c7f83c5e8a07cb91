import math
from functools import cache, partial

from resetting.checks.verdict import failures
from resetting.errors import InputError
from resetting.fitting.result import Fit
from resetting.pipeline.job import Job
from resetting.report import latex
from resetting.study.quotes import Quote
from resetting.tables.files import read_rows, replacing
from resetting.tables.fit import search_of
from resetting.tables.quotes import theory_cell
from resetting.validation import blaming, suggest

job: Job

study, tables = job.study(), {path.stem: read_rows(path) for path in job.inputs()}
# The search starts at the fitted values, so it is soon done.
fitted = cache(lambda: Fit(search_of(study)))


def quoted(quote: Quote) -> str:
    row, column = quote.matching(tables[quote.table])[0], quote.column
    cell = partial(theory_cell, study, quote)
    if study.fit and isinstance(cell(study.first_model), float):
        low, high = fitted().interval(cell)
        if math.isinf(high - low):
            raise InputError("the fit leaves this value's interval open; remove it")
        row, column = {"value": row[column], "low": str(low), "high": str(high)}, "value"
    if row.get(column, "") in ("", "nan"):
        raise InputError(
            f"that cell is empty or missing; {row.get('note') or suggest(column, row)}"
        )
    return latex.quoted(row, column, quote.digits)


lines, quotes = [], study.quote or {}
if any(failures(tables["checks"])):
    lines, quotes = ["% A check failed, so nothing is quoted."], {}
for name, quote in quotes.items():
    with blaming("quote", name):
        lines.append(latex.definition(f"{job.group}/{name}", quoted(quote)))
with replacing(job.output) as file:
    print(latex.PREAMBLE, *lines, sep="\n", file=file)
