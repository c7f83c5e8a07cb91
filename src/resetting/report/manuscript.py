"""What a manuscript takes from results/: its methods, its captions and its references.

No LaTeX file outlives the results that it describes, and none that was edited is overwritten.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from resetting import __version__
from resetting.errors import InputError
from resetting.formulas.scope import names_used
from resetting.pipeline.tidying import set_aside
from resetting.plots.labels import Labels
from resetting.report import latex
from resetting.report.page import environment
from resetting.report.results import StudyGroup, groups_in
from resetting.report.seals import seal_of, sealed, shows
from resetting.simulate import routes
from resetting.study.settings import Study
from resetting.tables.files import replacing

GENERATED = ["results/methods.tex", "results/references.bib", "results/captions.tex"]
# The files of a study that a manuscript includes.
_TYPESET = (".tex", ".pdf")


def _shown(root: Path, names: list[str]) -> str:
    return ",".join(StudyGroup(root, name).digest for name in names)


def _left_over(root: Path, suffixes: tuple[str, ...], spared: list[str]) -> list[Path]:
    """The files of studies that were changed, renamed or deleted, which LaTeX would still find."""
    return [
        root / path
        for group in groups_in(root)
        if group.name not in spared and (group.gone or group.alteration)
        for path in group.manifest.stamped_paths()
        if path.endswith(suffixes) and (root / path).exists()
    ]


def _set_aside(root: Path, files: Iterable[Path], left_over: list[Path]) -> Iterator[str]:
    """The generated `files` are only kept if they were edited."""
    for file in files:
        if seal_of(file).is_intact:
            file.unlink()
        else:
            yield set_aside(file.parent, file, "is not as the workflow writes it")
    for file in left_over:
        yield set_aside(root / "results" / file.parent.name, file, "is of a study that has changed")


def withdraw(root: Path) -> Iterator[str]:
    """After any run. Like `clear`, it gives a line for each file that it sets aside."""
    present = {"", *(group.digest for group in groups_in(root))}
    files = map(root.joinpath, GENERATED)
    stale = [file for file in files if not present.issuperset(seal_of(file).shown.split(","))]
    return _set_aside(root, stale, _left_over(root, (".tex",), []))


def clear(root: Path, names: list[str]) -> Iterator[str]:
    """Before the files are written again for these studies, whether or not that will succeed."""
    files = filter(Path.is_file, map(root.joinpath, GENERATED))
    return _set_aside(root, files, _left_over(root, _TYPESET, names))


def is_current(root: Path, names: list[str]) -> bool:
    is_shown = all(shows(root / path, _shown(root, names)) for path in GENERATED)
    return is_shown and not _left_over(root, _TYPESET, names)


def _hops(settings: dict) -> bool:
    """Whether paths in a force field may go from node to node, for want of a closed form."""
    process = Study.from_dict(settings).first_model.process
    has_slow_hits = process.completes and not routes.free_hit(process, process.starts.reset)
    return has_slow_hits or routes.follows_each_reset(process)


def write_manuscript(root: Path, names: list[str]) -> None:
    """Of studies that are current and passed."""
    groups = [StudyGroup(root, name) for name in names]
    for group in groups:
        if group.failures or not group.is_current:
            raise InputError(f"{group.name} cannot be described in a paper: {group.summary}")
    # Jinja's own braces are LaTeX's too.
    templates = environment("<%", "%>", "<<", ">>", "<#", "#>")
    for path in GENERATED:
        text = templates.get_template(f"{Path(path).name}.j2").render(
            groups=groups,
            latex=latex,
            Labels=Labels,
            hops=_hops,
            names_used=names_used,
            version=__version__,
        )
        with replacing(root / path) as file:
            file.write(sealed(latex.tidied(text), _shown(root, names), comment="% "))
