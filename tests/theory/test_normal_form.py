"""A model's normal form says what the process is, however the settings were written."""

import math
import pickle

import numpy as np
import pytest
from helpers import diffusion, exponential, measured, sharp

from resetting import InputError, Model
from resetting.model.costs import lifetime_from, with_costs_as_delays


def test_equal_models_share_one_and_a_copy_gets_its_own():
    model = diffusion(exponential(1), sharp(2), target=1, return_trip={"speed": 4})
    assert {model.process} == {pickle.loads(pickle.dumps(model)).process}
    assert model.model_copy(update={"target": 3.0}).process.boundaries.targets == (3.0,)


def test_a_rate_by_position_is_killing_and_no_clock():
    process = diffusion(exponential("x^2")).process
    assert (process.clock.support[0], process.killing(np.array(3.0))) == (math.inf, 9)
    assert process.resets
    assert not process.completes


def test_the_delay_is_the_trip_and_then_the_refractory_period():
    model = diffusion(exponential(1), sharp(2), return_trip={"speed": 4})
    phase, offset = np.ones(1), np.array([-3.0])
    assert model.process.delay.at(offset).moment(1, phase) == 2.75
    assert model.process.refractory.at(offset).moment(1, phase) == 2
    cost = with_costs_as_delays(model.replace(return_trip={"potential": "x^2"}), "work").process
    assert cost.return_trip is None
    assert cost.refractory.at(offset).moment(1, phase) == 9


def test_a_renewed_process_starts_at_the_reset_position_at_once():
    waiting = diffusion("none", sharp(2), target=1, starts_resting=True).process
    assert (waiting.renews, waiting.renewed.renews) == (True, False)
    elsewhere = diffusion(exponential(1), x0=2, x_reset=-1).process
    assert (elsewhere.starts.distinct, elsewhere.renewed.starts.distinct) == ([2, -1], [-1])


def test_groups_of_runs_are_a_quenched_mixture(tmp_path):
    (tmp_path / "runs.csv").write_text("time,kind\n1,a\n3,a\n5,a\n7,b\n")
    process = measured(tmp_path / "runs.csv", sharp(9), column="time", by="kind").process
    means = {
        share: part.motion.hitting_time(0.0, part.boundaries).moment(1)
        for share, part in process.quenched_mixture
    }
    assert means == {0.75: 3, 0.25: 7}


@pytest.mark.parametrize(("target", "moved"), [(["L", -1], (-1, 3)), (["L"], (3,))])
def test_a_list_of_targets_follows_its_parameter_in_any_order(target, moved):
    model = diffusion(exponential(1), target=target, parameters={"L": 2})
    assert model.replace(parameters={"L": 3}).process.boundaries.targets == moved


def test_a_geometric_lifetime_is_refused():
    with pytest.raises(InputError, match=r"^lifetime: geometric is only for reset"):
        lifetime_from({"law": "geometric", "probability": 0.5}, diffusion(exponential(1)))


def test_the_numbers_beside_a_formula_in_a_list_are_stored_as_numbers():
    """As earlier releases stored them, so that `resetting diff` finds the same model."""
    laws = ["none", {"law": "gamma", "shape": "3", "mean": "L"}]
    stored = Model(
        motion={"kind": "diffusion", "D": "1"},
        reset="none",
        refractory={"law": "mixture", "weights": ["1 / 2", "L / 2"], "laws": laws},
        target=["L", "-1"],
        parameters={"L": "1"},
    ).to_dict()
    assert stored["target"] == ("L", -1.0)
    assert stored["refractory"]["weights"] == (0.5, "L / 2")
    assert stored["refractory"]["laws"] == ({"law": "none"}, laws[1] | {"shape": 3.0})
