"""The reproduction's figures: what each shows, and which tables it is drawn from."""

import re
from pathlib import Path

from resetting.errors import InputError

# The name of the reproduction under results/ and figures/.
PAPER = "paper"

# The smooth lines, each with the study and the observable whose settings it follows.
CURVE_TABLES = {
    "curves/figure3": ("figure3", "density"),
    "curves/figure4": ("figure4", "first_passage"),
    "curves/figure4_inset": ("figure4_inset", "optimum"),
}
# The studies to which the paper's own formulas are applied.
WITH_APPROXIMATIONS = [
    f"{PAPER}/{name}" for name in ("figure3", "figure4", "figure4_inset", "tails")
]
PUBLISHED_TABLES = ("published/density", "published/mean_times")


class PaperFigure:
    """Tables are named from results/paper/, without .csv."""

    def __init__(self, title: str, caption: str, *tables: str) -> None:
        self.title, self.caption, self.tables = title, caption, tables
        others = *CURVE_TABLES, *PUBLISHED_TABLES, "transition"
        self.study_tables = [table for table in tables if table not in others]


FIGURES = {
    "figure1": PaperFigure(
        "Figure 1: one path",
        "The particle diffuses (blue), jumps back at each reset tᵢ (dashed), and is "
        "refractory (red) until t'ᵢ, which the paper calls τᵢ. n counts the renewals so far.",
        "figure1/trajectory",
    ),
    "figure2": PaperFigure(
        "Figure 2: relaxation to the steady state",
        "The exact density of the propagation phase (dashed) settles onto the steady state "
        "(black) from the centre outwards.",
        "figure2/density",
        "figure2/stationary",
    ),
    "figure3": PaperFigure(
        "Figure 3: the front",
        "Simulated histograms (symbols) and the asymptotic form of appendix A (black). The steady "
        "state has set in between the dashed lines, at x/t = ±√(4 D r₁). The checks hold the "
        "histograms against the exact density, not against this approximation.",
        "figure3/density",
        "curves/figure3",
    ),
    "figure4": PaperFigure(
        "Figure 4: the mean first-passage time",
        "Theory (lines), simulation (symbols, with standard errors smaller than they are) and "
        "the optima (stars). Inset: the optimal r₁, and its series for small r₂ (dashed).",
        "figure4/first_passage",
        "figure4_inset/optimum",
        "curves/figure4",
        "curves/figure4_inset",
    ),
    "residuals": PaperFigure(
        "Residuals of Figures 3 and 4",
        "Simulation minus exact theory, in standard errors; for bins, those with 20 paths or "
        "more. About 95% of the points belong in the grey band.",
        "figure3/density",
        "figure4/first_passage",
    ),
    "approximation_error": PaperFigure(
        "The error of Figure 3's approximation",
        "What the log axis hides: the relative error of the asymptotic form, which peaks where "
        "it changes from regime (iv) to regime (ii), and of the two-region estimate.",
        "curves/figure3",
    ),
    "survival": PaperFigure(
        "Survival in time",
        "The paper's transform, inverted (lines), and the share of simulated paths that have "
        "not yet hit the target (symbols).",
        "survival/survival",
    ),
    "transition": PaperFigure(
        "The dynamical phase transition, by simulation",
        "Importance sampling (symbols) follows the density far below the reach of a histogram. "
        "The curvature of −ln p / t steps from 0 to 1/(2D) at the front. Outside it the density "
        "stays above the no-reset term by a finite factor.",
        "tails/tail_density",
        "transition",
    ),
    "published": PaperFigure(
        "The authors' own simulations",
        "Their histograms against the exact density, and their mean times against the exact "
        "mean. The dashed lines are the bias expected from their time step; our sampler has none.",
        *PUBLISHED_TABLES,
    ),
}
NUMBERED = [name for name in FIGURES if name.startswith("figure")]


def published_files(folder: Path) -> tuple[Path, dict[float, Path]]:
    """The authors' histograms, and their mean times by r₂."""
    histograms = sorted(folder.rglob("pDiff_r1=1_0_r2=2_0_*.dat"))
    means = {
        float(match[1].replace("_", ".")): file
        for file in sorted(folder.rglob("Intel_MFTP_*.dat"))
        if (match := re.search(r"r2=(\d+_\d+)_runs=", file.name))
    }
    if not histograms or not means:
        raise InputError(
            f"config: published_data: {folder} lacks "
            "pDiff_r1=1_0_r2=2_0_*.dat or Intel_MFTP_*.dat; "
            "name the Simulations folder of github.com/fine-group-us/refractory-period"
        )
    return histograms[0], means
