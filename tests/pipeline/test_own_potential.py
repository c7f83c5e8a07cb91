"""A study with a tabulated potential and the user's own formula, through the whole workflow."""

import numpy as np
import pandas as pd
import pytest
from workflows import Folder, tables_in

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("potential")]
STUDY = """\
model:
  parameters: {u: 0.25}
  motion: {kind: langevin, D: 1, potential: {file: flat.dat}}
  reset: {law: exponential, rate: a^2}
  refractory: {law: sharp, time: distance}
  x0: u
  target: [0, 1]
sweep:
  parameters.a: [1, 3]
samples: 14e4
observe:
  splitting:
    exact: sinh(a * u) / (sinh(a * u) + sinh(a * (1 - u)))
    approximations: {$no <b>resets: u}
  trajectory: {duration: 1, points: 50}
"""
FLAT = "".join(f"{x:.1f} 0\n" for x in np.linspace(-1, 2, 16))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("own"), {"s.yaml": STUDY, "flat.dat": FLAT})
    folder.make("s.yaml")
    return folder


def test_it_has_its_potential_and_the_same_bytes_in_other_shards(folder, tmp_path):
    marks = pd.read_csv(folder.path / "results/s/potential.csv").dropna(subset="mark")
    assert marks[["mark", "x"]].to_numpy().tolist() == [
        *(["start", 0.25], ["target", 0], ["target", 1], ["wall", -1], ["wall", 2])
    ]
    assert (folder.path / "figures/s/potential.png").is_file()
    assert "<b>" not in (folder.path / "results/report.html").read_text()
    other = Folder(tmp_path, {"s.yaml": STUDY, "flat.dat": FLAT})
    other.make("s.yaml", only="results/s/splitting.csv", shard_cycles=3e5)
    assert len(list(tmp_path.glob("results/s/parts/simulate*"))) > 1
    assert tables_in(tmp_path / "results").items() < tables_in(folder.path / "results").items()


def test_a_wrong_formula_fails_without_new_theory_or_paths(folder):
    parts = {path: date for path, date in folder.dates().items() if path.parent.name == "parts"}
    undo = folder.edit("s.yaml", "exact: ", "exact: 1.001 * ")
    output = folder.make("s.yaml", status=1)
    undo()
    assert "FAILED exact formula, splitting" in output
    assert "+0.1%" in output
    assert parts
    assert parts.items() <= folder.dates().items()


def test_an_edited_profile_is_computed_again(folder):
    folder.edit("flat.dat", "0.6 0", "0.6 1")
    assert "FAILED exact formula" in folder.make("s.yaml", status=1)
