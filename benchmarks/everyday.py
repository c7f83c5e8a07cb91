"""111 ordinary questions, each with nothing cached. The unit is PyDDM's solution of the trap."""

import json
import warnings
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.densities import pyddm_trap
from benchmarks.timing import anew, race, row, table
from resetting import AccuracyWarning, Model, theory

_SHOWN = 10


def _answer(question: dict[str, Any]) -> Any:
    function = attrgetter(question["quantity"])(theory)
    return function(Model.from_dict(question["model"]), **question["at"])


def main() -> None:
    lines = Path(__file__).with_suffix(".jsonl").read_text().splitlines()
    questions = [json.loads(line) for line in lines]
    (unit,) = race(pyddm_trap, rounds=5)
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        seconds = [race(anew(partial(_answer, each)), rounds=1)[0] for each in questions]
    units = np.array(seconds) / unit
    table(f"{len(questions)} everyday questions, in units of {unit:.2f} s", "Question", "Units")
    row("The median", f"{np.median(units):.2f}")
    for index in np.argsort(-units)[:_SHOWN]:
        row(f"{questions[index]['name']}: {questions[index]['quantity']}", f"{units[index]:.2f}")
