"""The library computes on one BLAS thread, and leaves the caller's setting as it was."""

import inspect
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from helpers import diffusion, exponential, langevin
from threadpoolctl import ThreadpoolController, threadpool_limits

import resetting
from resetting import AccuracyWarning, advice, simulate, theory
from resetting.fitting.likelihood import Group
from resetting.numerics.threads import computing

USERS_THREADS = 3


@pytest.fixture
def threads():
    """A function that gives the present numbers of threads."""
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.lib_controllers:
        pytest.skip("this BLAS has no threads to set")
    with threadpool_limits(USERS_THREADS, user_api="blas"):
        yield lambda: {library.num_threads for library in libraries.lib_controllers}


class Watched:
    """An array that notes the threads whenever it is read."""

    def __init__(self, values, threads):
        self.values, self.threads, self.seen = values, threads, set()

    def __array__(self, dtype=None, copy=None):
        self.seen |= self.threads()
        return np.array(self.values, dtype)


@pytest.mark.parametrize(
    "call",
    [
        lambda t: theory.survival(diffusion(exponential(1), target=1), t),
        lambda t: theory.asymptotics.survival(diffusion(exponential(1), target=1), t),
        lambda t: simulate.positions(diffusion(exponential(1)), t, 1),
        advice.advise,
    ],
)
def test_public_functions_take_one_thread(call, threads):
    times = Watched(np.arange(1.0, 30), threads)
    call(times)
    assert (times.seen, threads()) == ({1}, {USERS_THREADS})


@pytest.mark.slow
def test_so_do_the_tables_of_a_walk_and_a_fit(threads, monkeypatch):
    seen = []

    def watch(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: seen.append(threads()) or function(*given))

    watch(np.linalg, "eigh")
    simulate.mean_first_passage(langevin(potential="1.37 * x^2", target=1), 5000)
    from_the_walk = len(seen)
    model = diffusion("none", target=1)
    watch(Group, "log_terms")
    fit = resetting.fit(model, simulate.first_passage_times(model, 100), ["motion.D"])
    assert fit.intervals
    assert 0 < from_the_walk < len(seen)
    assert all(each == {1} for each in seen)


def test_it_nests_and_outlasts_an_error(threads):
    with computing():
        with pytest.raises(ValueError, match="negative"):
            theory.survival(diffusion("none", target=1), -1)
        assert threads() == {1}
    assert threads() == {USERS_THREADS}


def test_calls_that_overlap_in_two_python_threads_restore_the_setting(threads):
    has_entered, may_leave = threading.Event(), threading.Event()

    @computing()
    def wait():
        has_entered.set()
        may_leave.wait(60)

    with computing():
        (other := threading.Thread(target=wait)).start()
        has_entered.wait(60)
    may_leave.set()
    other.join()
    assert threads() == {USERS_THREADS}


@pytest.mark.slow
def test_scipys_own_blas_may_be_loaded_later():
    program = """
import numpy
from threadpoolctl import threadpool_info
from resetting.numerics.threads import computing
with computing():
    import scipy.linalg
    with computing():
        assert {each["num_threads"] for each in threadpool_info()} <= {1}
assert len({each["num_threads"] for each in threadpool_info()}) <= 1
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.run([sys.executable, "-c", program], env=environment).returncode == 0


@pytest.mark.parametrize("module", [theory, theory.asymptotics, simulate, advice])
def test_public_functions_keep_their_signature_and_can_be_pickled(module):
    for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
        assert pickle.loads(pickle.dumps(function)) is function
        assert "args" not in inspect.signature(function).parameters


@pytest.mark.slow
def test_a_warning_still_names_the_callers_line():
    with pytest.warns(AccuracyWarning) as caught:
        simulate.mean_first_passage(diffusion(exponential(400), target=1), 5)
    assert caught[0].filename == __file__
