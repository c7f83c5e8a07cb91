"""results/report.html: one page with everything in it, which needs no network and no script."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from resetting.paper.contents import PAPER
from resetting.provenance import commit
from resetting.report.results import families_in
from resetting.tables.files import read_rows, replacing

PAGE = Path("results/report.html")
_MOST_ROWS = 100


def write_page(root: Path, finished: bool) -> None:
    templates = Environment(
        loader=PackageLoader("resetting.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        embedded=lambda path: (
            "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
        ),
        first_rows=lambda path: read_rows(path, _MOST_ROWS + 1),
        relative=lambda path: path.relative_to(root),
        short=_short,
        described=_described,
    )
    families = families_in(root)
    text = templates.get_template("page.html.j2").render(
        families=families, paper=PAPER, finished=finished, commit=commit(), most_rows=_MOST_ROWS
    )
    page = root / PAGE
    if not page.is_file() or page.read_bytes() != text.encode():
        with replacing(page) as file:
            file.write(text)


def _short(cell: Any, digits: int = 6) -> str:
    try:
        return f"{float(cell):.{digits}g}"
    except ValueError:
        return cell


def _described(value: Any) -> str:
    """Settings on one line, with long grids cut to their ends."""
    if isinstance(value, dict):
        parts = (
            str(inner)
            if key in ("law", "kind")
            else f"{key} ({_described(inner)})"
            if isinstance(inner, dict) and inner
            else key
            if inner == {}
            else f"{key} = {_described(inner)}"
            for key, inner in value.items()
            if inner is not None
        )
        return ", ".join(parts)
    if isinstance(value, list):
        if value and isinstance(value[0], dict):
            return "; and ".join(map(_described, value))
        long = len(value) > 5
        return (
            f"{value[0]:g} … {value[-1]:g} ({len(value)} values)"
            if long
            else ", ".join(map(_described, value))
        )
    return f"{value:.10g}" if isinstance(value, float) else str(value)
