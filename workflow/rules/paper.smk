PAPER_TABLES = [
    f"results/{study}/{observable}.csv"
    for study in PROJECT.members(PAPER)
    for observable in PROJECT.studies[study].observables
    if observable != "trajectory"
]


rule compare_paper:
    """The rule `compare`, for all the paper's tables at once."""
    input:
        needs(*PAPER_TABLES),
    output:
        PAPER_TABLES,
    log:
        "logs/paper/compare.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        job("compare")


rule asymptotics:
    """The paper's approximations, and the smooth lines of its figures."""
    input:
        needs(*paper_tables(CURVE_TABLES)),
    output:
        paper_tables(CURVE_TABLES),
    log:
        "logs/paper/asymptotics.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("asymptotics")


rule transition:
    """The rate function's curvature and the outer amplitude, from the simulated tail."""
    input:
        needs("results/paper/transition.csv"),
    output:
        "results/paper/transition.csv",
    log:
        "logs/paper/transition.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("transition")


rule published:
    """The authors' data beside our theory and simulation."""
    input:
        needs(*paper_tables(PUBLISHED_TABLES)),
    output:
        paper_tables(PUBLISHED_TABLES),
    log:
        "logs/paper/published.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("published")


rule check_paper:
    """The checks of each of the paper's studies, of the transition, and of the authors' data."""
    input:
        needs("results/paper/checks.csv"),
    output:
        report(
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
    shell:
        job("check_paper")


rule claims:
    """Each checkable statement of the paper, with a computed verdict."""
    input:
        needs("results/paper/claims.csv"),
    output:
        report(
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
    shell:
        job("claims")
