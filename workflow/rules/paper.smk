PAPER_TABLES = [
    f"results/{file.name}/{observable}.csv"
    for file in PROJECT.members(PAPER)
    for observable in file.study.observables
    if observable not in PICTURES
]


rule compare_paper:
    """The rule `compare`, for all the paper's tables at once."""
    input:
        specification=specification_of(*PAPER_TABLES),
        parts=behind(*PAPER_TABLES),
    output:
        PAPER_TABLES,
    log:
        "logs/paper/compare.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(2500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB


rule asymptotics:
    """The paper's approximations, and the smooth lines of its figures."""
    input:
        specification=specification_of(*paper_tables(CURVE_TABLES)),
    output:
        paper_tables(CURVE_TABLES),
    log:
        "logs/paper/asymptotics.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB


rule transition:
    """The rate function's curvature and the outer amplitude, from the simulated tail."""
    input:
        specification=specification_of("results/paper/transition.csv"),
        tables=behind("results/paper/transition.csv"),
    output:
        "results/paper/transition.csv",
    log:
        "logs/paper/transition.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB


rule published:
    """The authors' data beside our theory and simulation."""
    input:
        specification=specification_of(*paper_tables(PUBLISHED_TABLES)),
        tables=behind(*paper_tables(PUBLISHED_TABLES)),
    output:
        paper_tables(PUBLISHED_TABLES),
    log:
        "logs/paper/published.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB


rule check_paper:
    """The checks of each of the paper's studies, of the transition, and of the authors' data."""
    input:
        specification=specification_of("results/paper/checks.csv"),
        tables=behind("results/paper/checks.csv"),
    output:
        reported("results/paper/checks.csv", "checks", "checks", "The paper"),
    log:
        "logs/paper/check.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB


rule claims:
    """Each checkable statement of the paper, with a computed verdict."""
    input:
        specification=specification_of("results/paper/claims.csv"),
        tables=behind("results/paper/claims.csv"),
    output:
        reported("results/paper/claims.csv", "claims", "claims", "The paper"),
    log:
        "logs/paper/claims.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB
