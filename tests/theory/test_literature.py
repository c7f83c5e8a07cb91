"""Each published result agrees with its closed form, its second route and a small simulation."""

import pytest
from helpers import ROOT, rows_for
from pandas import DataFrame

from resetting.observables import PICTURES
from resetting.study.files import load_study
from resetting.study.settings import Study
from resetting.tables.checks import check_study

FILES = sorted(ROOT.glob("config/literature/*.yaml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_published_result(path):
    whole = load_study(path).resolved()
    ends = {key: [values[0], values[-1]] for key, values in whole["sweep"][0].items()}
    study = Study.from_dict(whole | {"sweep": ends, "samples": min(whole["samples"] // 4, 20_000)})
    names = [name for name in study.observables if name not in PICTURES]
    checks = check_study(study, {name: DataFrame(rows_for(study, name)) for name in names})
    assert study.source
    assert checks
    assert [check for check in checks if not check["passed"]] == []
