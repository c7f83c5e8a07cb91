rule asymptotics:
    """The paper's approximations, and the smooth lines of its figures."""
    output:
        table="results/paper/curves/{curve}.csv",
    log:
        "logs/paper/curves/{curve}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        study=lambda w: settings(f"paper/{w.curve}", drawn=False),
        code=code("asymptotics"),
    script:
        "../../scripts/asymptotics.py"


rule transition:
    """The rate function's curvature and the outer amplitude, from the simulated tail."""
    input:
        tail="results/paper/tails/tail_density.csv",
    output:
        table="results/paper/transition.csv",
    log:
        "logs/paper/transition.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        study=lambda w: settings("paper/tails", drawn=False),
        code=code("transition"),
    script:
        "../../scripts/transition.py"


rule published:
    """The authors' data beside our theory and simulation."""
    input:
        figure3="results/paper/figure3/density.csv",
        figure4="results/paper/figure4/first_passage.csv",
    output:
        density="results/paper/published/density.csv",
        means="results/paper/published/mean_times.csv",
    log:
        "logs/paper/published.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        folder=lambda w: str(PUBLISHED),
        data=lambda w: PROJECT.published_digest(),
        code=code("published"),
    script:
        "../../scripts/published.py"


rule check_paper:
    """The checks of each of the paper's studies, of the transition, and of the authors' data."""
    input:
        tables=lambda w: tables(PAPER),
        transition="results/paper/transition.csv",
        published=paper_tables("published/density", "published/mean_times") if PUBLISHED else [],
    output:
        checks=report(
            "results/paper/checks.csv",
            caption="../report/checks.rst",
            category="The paper",
            labels={"item": "checks"},
        ),
    log:
        "logs/paper/check.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        studies=lambda w: {name: settings(name) for name in PROJECT.members(PAPER)},
        code=code("check_paper"),
    script:
        "../../scripts/check_paper.py"


rule claims:
    """Each checkable statement of the paper, with a computed verdict."""
    input:
        checks="results/paper/checks.csv",
    output:
        claims=report(
            "results/paper/claims.csv",
            caption="../report/claims.rst",
            category="The paper",
            labels={"item": "claims"},
        ),
    log:
        "logs/paper/claims.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        code=code("claims"),
    script:
        "../../scripts/claims.py"
