"""`resetting run` from Python. It gets a process of its own, since Snakemake needs the event loop,
the signals and the working folder, which a notebook is using.
"""

import json
import os
import re
import signal
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from typing import Any

import yaml

from resetting.errors import InputError
from resetting.notebook.results import Results
from resetting.report.results import StudyGroup
from resetting.study.files import study_name, with_files_in
from resetting.tables.files import replacing

FilePath = str | os.PathLike


def run_study(
    study: FilePath | Mapping[str, Any],
    folder: FilePath = ".",
    cores: int | None = None,
    *,
    name: str | None = None,
    plugins: FilePath | Iterable[FilePath] = (),
    progress: bool = True,
) -> Results:
    """Run a study as ``resetting run`` does, with the same jobs and cache.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, or what one would hold. A mapping may hold arrays, distributions and a
        `Model`.
    folder : str or Path
        Where ``results`` and ``figures`` go.
    cores : int, optional
        By default all.
    name : str, optional
        What the results of a mapping are called.
    plugins : str, Path or sequence of them
        Python files with your own distributions and motions. The jobs cannot see a notebook's
        classes.
    progress : bool
        Whether to print the progress and the closing lines.

    Returns
    -------
    Results
        Also if a check failed.

    Raises
    ------
    InputError
        If the study is not valid, or a job could not do its work.

    Examples
    --------
    >>> import resetting
    >>> resetting.run_study("mine.yaml", cores=2).passed  # doctest: +SKIP
    True
    """
    if cores is not None and (not isinstance(cores, Integral) or cores is True or cores < 1):
        raise InputError(f"cores: must be a whole number of 1 or more, not {cores!r}")
    place = Path(folder).expanduser().absolute()
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"folder: {folder} cannot be made: {error.strerror}") from None
    if isinstance(study, FilePath):
        file = Path(study).expanduser().absolute()
    else:
        file = _written(study, name, place)
    if name not in (None, name := study_name(file)):
        raise InputError("name: a study file is named by itself; remove it, or rename the file")
    own = [plugins] if isinstance(plugins, FilePath) else plugins
    options = [f"--plugin={os.path.abspath(each)}" for each in own]
    status, lines = _run([file, *options, "--cores", str(cores or "all")], place, progress)
    errors = re.findall("(?m)^error: (.*)", lines)
    if status and (errors or not StudyGroup(place, name, home=place).failures):
        message = "\n".join(errors) or lines
        if isinstance(study, Mapping):  # the user has not seen that file
            message = re.sub(rf"{re.escape(str(file))}(, line \d+)?", name, message)
        raise InputError(message)
    return Results(place / "results" / name)


def _written(study: Any, name: Any, folder: Path) -> Path:
    """A study that was given as a mapping is kept within the working folder."""
    if not isinstance(study, Mapping):
        raise InputError("study: must be the name of a study file, or a mapping")
    if not (isinstance(name, str) and re.fullmatch("[^/]+", name)):
        raise InputError("name: a mapping needs a name for its results, as in name='mine'")
    study_name(file := folder / f".resetting/{name}.yaml")
    try:
        content = json.loads(json.dumps(study, default=_plain))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None
    content = with_files_in(Path.cwd(), content, lambda at, file: at / os.path.expanduser(file))
    with replacing(file) as stream:
        yaml.safe_dump(content, stream, sort_keys=False, allow_unicode=True)
    return file


def _plain(value: Any) -> Any:
    for method in ("tolist", "to_dict", "model_dump", "__fspath__"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, Mapping | range):
        return dict(value) if isinstance(value, Mapping) else list(value)
    kind = type(value).__name__
    raise TypeError(f"a study cannot hold a {kind}; write a formula, or a class in a plugin")


def _run(arguments: list, folder: Path, progress: bool) -> tuple[int, str]:
    said = ""
    # A notebook's own backend is of no use to the jobs.
    settings = {"PYTHONIOENCODING": "utf-8", "PYTHONSAFEPATH": "1", "MPLBACKEND": "agg"}
    with Popen(
        [sys.executable, "-m", "resetting", "run", *arguments],
        cwd=folder,
        env=os.environ | settings,
        stdin=DEVNULL,
        stdout=PIPE,
        stderr=STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as run:
        try:
            for line in run.stdout or ():
                said += line
                if progress and not line.startswith("error: "):
                    print(line, end="", flush=True)
        except KeyboardInterrupt:
            os.killpg(run.pid, signal.SIGINT)
            run.communicate()
            raise
    return run.returncode, said
