"""results/report.html: one page with everything in it, which needs no network and no script."""

import os
import re
from base64 import b64encode
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from pylatexenc.latex2text import LatexNodes2Text

from resetting import __version__
from resetting.paper.contents import PAPER
from resetting.pipeline.code import commit
from resetting.pipeline.provenance import digest, file_digest
from resetting.report.results import Status, StudyGroup, competing_fits, groups_in
from resetting.report.seals import seal_in, sealed, shows
from resetting.tables.files import own_file, replacing

# Version 0.1 wrote its page without a seal.
_UNSEALED = re.compile(
    rb"\s*<!DOCTYPE html>.{,200}<title>Resetting with refractory periods: report</title>"
    rb".*</html>\s*\Z",
    re.DOTALL,
)
# Of the page, and of the files for LaTeX.
environment = partial(
    Environment,
    loader=PackageLoader("resetting.report", "."),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _shown(groups: list[StudyGroup], finished: bool) -> str:
    """A digest of all that the page shows. The page carries it, and that of its own text."""
    template = file_digest(Path(__file__).with_name("page.html.j2"))
    return digest([[each.digest for each in groups], finished, __version__, template])


def page_in(root: Path) -> Path:
    return own_file(
        root / "results/report.html",
        lambda page: seal_in(page).is_intact or bool(_UNSEALED.match(page)),
    )


def is_up_to_date(root: Path) -> bool:
    return shows(page_in(root), _shown(groups_in(root), finished=True))


def write_page(root: Path, groups: list[StudyGroup], finished: bool) -> None:
    """Also withdraws the `passed` file of each group that the page cannot show as passed."""
    for group in groups:
        if group.status in (Status.OUT_OF_DATE, Status.INCOMPLETE):
            group.manifest.remove(group.path("passed"))
    if shows(page_in(root), shown := _shown(groups, finished)):
        return
    templates = environment(autoescape=True)
    templates.filters.update(
        embedded=lambda path: b64encode((root / path).read_bytes()).decode(),
        short=_short,
        described=_described,
        link=lambda path, within=root: quote(os.path.relpath(Path(within, path), root / "results")),
        plain=_plain,
    )
    text = templates.get_template("page.html.j2").render(
        groups=groups,
        competing=competing_fits(groups),
        version=__version__,
        paper=PAPER,
        finished=finished,
        commit=commit(),
    )
    with replacing(page_in(root)) as file:
        file.write(sealed(text, shown))


def _plain(label: str) -> str:
    """With its mathematics in Unicode."""
    return re.sub(r"\\\$|\$.*?\$", lambda found: LatexNodes2Text().latex_to_text(found[0]), label)


def _described(value: Any, key: str = "") -> str:
    """Settings on one line, with long grids cut to their ends."""
    match value:
        case dict():
            text = ", ".join(_described(v, k) for k, v in value.items() if v is not None)
            return f"{key} ({text})".removesuffix(" ()") if key else text
        case [float() as first, _, _, _, _, *_, last]:
            text = f"{first:g} … {last:g} ({len(value)} values)"
        case [dict(), *_]:
            text = "; and ".join(map(_described, value))
        case list():
            text = ", ".join(map(_described, value))
        case _:
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if key in ("", "law", "kind") else f"{key} = {text}"


def _short(cell: Any, digits: int = 6) -> str:
    try:
        return f"{float(cell):.{digits}g}"
    except (TypeError, ValueError):
        return cell
