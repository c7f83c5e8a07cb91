"""Free-energy profiles and diffusivities, as the programs of the field write them."""

import math
from functools import partial

import mpmath
import numpy as np
import pytest
from helpers import (
    DATA,
    assert_close,
    assert_mean,
    assert_share,
    exponential,
    gamma,
    langevin,
    poissonian,
    sharp,
)
from scipy import linalg
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline

from resetting import InputError, Model, simulate, theory
from resetting.cli import main

FILES = DATA / "profiles"
KJ = {"unit": "kJ/mol", "temperature": 300}
X = np.linspace(-2, 2, 161)
U = 3 * (X**2 - 1) ** 2
WELL = 8.88003  # from −1 to 1 in that potential


def model(file, D=1, keys=None, **others):
    return langevin(
        D=D, potential={"file": file} | (keys or {}), **{"x0": -1, "target": 1} | others
    )


def written(path, head, *columns, tail=""):
    rows = "\n".join(" ".join(f"{v:.9f}" for v in row) for row in zip(*columns, strict=True))
    path.write_text(f"{head}\n{rows}\n{tail}", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("file", "keys", "others", "mean"),
    [
        ("dihedral_fes.dat", KJ, {"x0": -3}, 54.8838),
        ("dihedral_fes.dat", KJ, {"x0": -3, "period": "2 * pi"}, 54.8838),
        ("dihedral_fes.dat", KJ, {"x0": -3, "wall": [-math.pi, math.pi]}, 75.9454),
        ("deep_fes.dat", KJ, {}, 8.87970),
        ("profile.xvg", KJ, {}, WELL),
        ("profile.xvg", {"scale": 1 / 2.494339}, {}, WELL),
        ("wham.out", {"unit": "KCAL/mol", "temperature": 300}, {}, WELL),
        ("wham.out", {"unit": "kcal/mol", "temperature": 300, "column": "Free"}, {}, WELL),
        ("profile.xvg", KJ, {"D": {"file": FILES / "diffusivity.dat"}}, 27.0042),
        ("profile.xvg", KJ, {"D": {"file": FILES / "diffusivity.dat", "scale": 100}}, 0.270042),
    ],
)
def test_the_right_mean_time(file, keys, others, mean):
    found = model(FILES / file, keys=keys, **others)
    assert_close(theory.mean_first_passage(found), mean, 3e-6)
    assert_close(theory.mean_first_passage(Model.from_dict(found.to_dict())), mean, 3e-6)


@pytest.mark.parametrize(
    ("head", "tail", "keys", "factor"),
    [
        ('@ title "x"\n@TYPE xy', "&\n", {}, 1),
        ("# 1\n# -2.0125 0.025 161 0\n", "", {}, 1),
        ("x F\nnm eV", "", {"unit": "eV", "temperature": 300}, 0.025852),
        ("# z  PMF(kT)", "", {}, 1),
    ],
)
def test_other_layouts(tmp_path, head, tail, keys, factor):
    file = written(tmp_path / "f", head, X, factor * U, tail=tail)
    assert_close(theory.mean_first_passage(model(file, keys=keys)), WELL, 1e-5)


@pytest.mark.parametrize(
    ("head", "keys", "others"),
    [
        ("# 1\n# -180 5 72 1\n", {}, {}),
        ("#! FIELDS a ff\n#! SET min_a -180\n#! SET max_a 180\n#! SET periodic_a true", {}, {}),
        ("# angle U", {}, {"period": 360}),
        ("# angle U", {"period": 360}, {}),
    ],
)
def test_a_ring_is_its_formula_with_a_diffusivity_too(tmp_path, head, keys, others):
    x = np.arange(-177.5, 180, 5)
    file = written(tmp_path / "f", head, x, 2 * np.cos(np.radians(x)))
    D = {"file": written(tmp_path / "D", "# x D", x, 2 + np.sin(np.radians(x)))}
    places = {"x0": 170, "target": -60, "reset": exponential(1e-4)}
    formula = langevin(
        D="2 + sin(x * pi / 180)", potential="2 * cos(x * pi / 180)", period=360, **places
    )
    ring = model(file, D, keys, **places | others)
    assert_close(theory.mean_first_passage(ring), theory.mean_first_passage(formula), 1e-6)
    assert "joined" in ring.data_report()


@pytest.mark.slow
def test_a_ring_from_a_file_is_simulated():
    ring = model(FILES / "dihedral_fes.dat", keys=KJ, x0=-3)
    assert_mean(simulate.first_passage_times(ring, 20_000), 54.8838)
    assert ring.replace(wall=[-3.1, 3.1]).period is None


@pytest.mark.parametrize(
    ("file", "keys", "others", "words"),
    [
        ("profile.xvg", {}, {}, "names the unit kJ/mol; add unit"),
        ("profile.xvg", KJ | {"unit": "kcal/mol"}, {}, "are in kJ/mol, not kcal/mol"),
        ("profile.xvg", {"unit": "kJ/mol"}, {}, "temperature: missing"),
        ("profile.xvg", KJ | {"scale": 2}, {}, "keep one"),
        ("profile.xvg", {"unit": "kJ"}, {}, "unknown unit"),
        ("profile.xvg", KJ, {"period": 6}, "must cover one period"),
        ("surface_fes.dat", {"column": 3}, {}, "surface over two variables.*project"),
        ("dihedral_fes.dat", KJ, {"period": 360}, "has the period 6.28"),
        ("dihedral_fes.dat", KJ, {"wall": 2}, "give two walls"),
        ("dihedral_fes.dat", KJ, {"wall": -3, "D": {"file": FILES / "diffusivity.dat"}}, "period"),
    ],
)
def test_what_is_ambiguous_is_refused(file, keys, others, words):
    with pytest.raises(InputError, match=words):
        model(FILES / file, keys=keys, **others)


def test_a_diffusivity_stays_positive_and_must_cover_the_way(tmp_path):
    spiky = written(tmp_path / "D", "# x D", X[::10], np.where(np.arange(17) == 8, 1e-3, 1.0))
    assert langevin(D={"file": spiky}, potential=0, target=1).motion.field.D(X).min() > 0
    short = {"file": written(tmp_path / "short", "# x D", X[60:], 1 + 0 * X[60:])}
    with pytest.raises(InputError, match=r"covers x from -0.5 to 2, but .* from -2 to 1"):
        model(FILES / "profile.xvg", short, KJ)
    with pytest.raises(InputError, match="line 2: D is -2, and must be above 0"):
        model(FILES / "profile.xvg", {"file": written(tmp_path / "bad", "# x D", X, X)}, KJ)


@pytest.mark.parametrize(("rows", "noise"), [(100_000, 0), (7000, 0.1)])
@pytest.mark.slow
def test_a_long_table_against_the_double_integral(tmp_path, rows, noise):
    x = np.linspace(-2, 2, rows)
    energy = 3 * (x**2 - 1) ** 2 + noise * np.random.default_rng(0).normal(size=rows)
    file = written(tmp_path / "f", "# x U", x, energy)
    fine = np.linspace(-2, 1, 1_200_001)
    heights = CubicSpline(*np.loadtxt(file).T)(fine)
    behind = cumulative_simpson(np.exp(-heights), x=fine, initial=0)
    way = cumulative_simpson(np.exp(heights) * behind, x=fine, initial=0)
    assert_close(theory.mean_first_passage(model(file)), way[-1] - way[400_000], 2e-9)


def survival_on_a_lattice(potential, low, start, target, t, cells):
    """By the exponential of the rates between cells, which is good to the square of their size."""
    x = np.linspace(low, target, cells + 1)
    width = np.append(0.5, np.ones(cells - 1)) * (x[1] - x[0])
    between = potential((x[1:] + x[:-1]) / 2)
    up = np.exp(potential(x[:-1]) - between) / (x[1] - x[0]) / width
    down = np.exp(potential(x[1:-1]) - between[:-1]) / (x[1] - x[0]) / width[1:]
    rates = np.diag(up[:-1], 1) + np.diag(down, -1) - np.diag(up + np.append(0, down))
    step, alive = linalg.expm(rates * t[0]), [np.ones(cells)]
    for _ in t:
        alive.append(step @ alive[-1])
    return np.array(alive[1:])[:, np.argmin(np.abs(x - start))]


@pytest.mark.parametrize(
    ("shape", "start", "step"),
    [
        (lambda x: -8 * x + np.sin(9 * x), -1.5, 0.1),
        (lambda x: 32 * np.exp(-((x + 2) ** 2)) + 2 * np.cos(5 * x), -1.5, 0.4),
        (lambda x: -32 * np.exp(-3 * (x - 0.8) ** 2) + np.cos(7 * x), -0.5, 0.1),
    ],
)
@pytest.mark.slow
def test_the_survival_on_a_profile_that_spans_32_kT(tmp_path, shape, start, step):
    x = X[::2]
    file = written(
        tmp_path / "f", "# x U", x, shape(x) + np.random.default_rng(1).normal(0, 0.1, 81)
    )
    t, spline = step * np.arange(1, 9), CubicSpline(*np.loadtxt(file).T)
    coarse, fine = (survival_on_a_lattice(spline, -2, start, 1, t, n) for n in (480, 960))
    value, error = theory.survival(model(file, x0=start), t, with_error=True)
    assert np.abs(value - (4 * fine - coarse) / 3).max() < 1e-6
    assert error.max() < 1e-7
    assert_share(simulate.first_passage_times(model(file, x0=start), 50_000) > t[0], value[0])


@pytest.mark.parametrize(
    ("reset", "rest"),
    [
        (exponential(1), "none"),
        (gamma(2, 1), sharp(0.2)),
        (sharp(1), {"law": "lomax", "shape": 3.5, "scale": 1}),
        (sharp(1), "none"),
    ],
)
@pytest.mark.slow
def test_the_survival_under_resets_behind_a_barrier_of_32_kT(tmp_path, reset, rest):
    """After 1e13 cycles the time is exponential to 13 digits, by Rényi's theorem."""
    file = written(tmp_path / "f", "# x U", X, 32 * np.exp(-3 * X**2) + 0.3 * np.cos(5 * X))
    search = model(file, x0=-1.5, reset=reset, refractory=rest)
    mean, means = theory.mean_first_passage(search), np.array([1e-3, 0.5, 5])
    assert mean > 1e13
    assert_close(theory.survival(search, mean * means), np.exp(-means), 1e-9)
    assert_close(theory.success_probability(search, sharp(mean)), 1 - 1 / math.e, 1e-9)
    if reset["law"] != "sharp":
        assert_close(
            theory.first_passage_density(search, mean * means), np.exp(-means) / mean, 1e-8
        )


@pytest.mark.parametrize("start", [0, 11])
@pytest.mark.slow
@mpmath.workdps(40)
def test_the_slowest_exponential_against_the_papers_closed_form(start):
    search = poissonian(1, 2, target=13, x0=start, x_reset=0)
    t = np.array([1e4, 3e6, 1e7])
    transform = partial(survival_transform, start)
    exact = [float(mpmath.invertlaplace(transform, each)) for each in t]
    assert_close(theory.survival(search, t, method="general"), exact, 1e-8)
    slope = [float(mpmath.invertlaplace(lambda s: 1 - s * transform(s), each)) for each in t]
    assert_close(theory.first_passage_density(search, t, method="general"), slope, 1e-8)
    resting = theory.refractory_probability(search, t[1:]) / exact[1:]
    assert_close(resting, [1 / 3, 1 / 3], 1e-5)


def survival_transform(start, s):
    """For resets at the rate 1 to 0, rests at the rate 2, and a target at 13."""
    first, later = (mpmath.exp((x - 13) * mpmath.sqrt(s + 1)) for x in (start, 0))
    cycle = 2 / (s + 1) / (s + 2)
    return (1 - first - (1 - first) * cycle * later / (1 - (1 - later) * cycle)) / s


def test_check_says_what_was_read(tmp_path, capsys):
    motion = f"{{kind: langevin, D: 1, potential: {{file: {FILES / 'wham.out'}}}}}"
    study = f"model: {{motion: {motion}, reset: none, target: 1}}\nobserve: first_passage\n"
    (tmp_path / "s.yaml").write_text(study + "samples: 0\n")
    assert main(["check", str(tmp_path / "s.yaml")]) == 0
    said = capsys.readouterr().out
    for words in ("'Free'", "taken as kT", "x from -2 to 2", "barrier is 1.79 kT", "are walls"):
        assert words in said
