"""`resetting new`: a study to start from."""

import shlex
from argparse import Namespace
from pathlib import Path

from resetting.errors import InputError
from resetting.study.files import SUFFIXES, study_name


def main(arguments: Namespace) -> int:
    name = arguments.name
    path = Path(name if name.lower().endswith(SUFFIXES) else f"{name}.yaml")
    study_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(Path(__file__).with_name("template.yaml").read_bytes())
    except FileExistsError:
        raise InputError(
            f"{path} exists already, and is left as it is; choose another name"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: resetting run {shlex.quote(str(path))}")
    return 0
