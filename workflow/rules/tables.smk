THEORY = "results/{group}/parts/theory-{digest}.json"
SHARD = "results/{group}/parts/simulate-{digest}.json"


rule theory:
    """Exact values at some points of a group's sweeps."""
    input:
        specification=specification_of(THEORY),
        fit=behind(THEORY),
    output:
        THEORY,
    log:
        "logs/{group}/theory-{digest}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(2500),
        runtime=minutes(THEORY),
    params:
        command=command,
    shell:
        JOB


rule simulate:
    """One shard of a group's paths, kept as mergeable summaries."""
    input:
        specification=specification_of(SHARD),
        policies=behind(SHARD),
    output:
        SHARD,
    log:
        "logs/{group}/simulate-{digest}.log",
    priority: 1
    conda:
        "../../environment.yml"
    threads: lambda w: PROJECT.config.threads if seconds(SHARD, w) > SECONDS_WORTH_THREADS else 1
    resources:
        mem_mb=shard_megabytes,
        runtime=minutes(SHARD),
    params:
        command=command,
    shell:
        JOB


rule compare:
    """The theory and the merged shards, side by side."""
    input:
        specification=specification_of("results/{study}/{observable}.csv"),
        parts=behind("results/{study}/{observable}.csv"),
    output:
        "results/{study}/{observable}.csv",
    log:
        "logs/{study}/{observable}.compare.log",
    wildcard_constraints:
        study=one_of(OWN_STUDIES),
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


rule data:
    """The user's own data, with the theory at their points."""
    input:
        specification=specification_of("results/{study}/{observable}.data.csv"),
        fit=behind("results/{study}/{observable}.data.csv"),
    output:
        "results/{study}/{observable}.data.csv",
    log:
        "logs/{study}/{observable}.data.log",
    wildcard_constraints:
        study=one_of(OWN_STUDIES),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(2500),
        runtime=on_each_try(60),
    params:
        command=command,
    shell:
        JOB


rule trajectory:
    """One path to look at, for each point of the sweep."""
    input:
        specification=specification_of("results/{study}/trajectory.csv"),
        fit=behind("results/{study}/trajectory.csv"),
    output:
        "results/{study}/trajectory.csv",
    log:
        "logs/{study}/trajectory.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1500),
        runtime=lambda w: 10 + len(PROJECT.file(w.study).study.points) // 10,
    params:
        command=command,
    shell:
        JOB


rule potential:
    """The potential of a study's motion, with its start and boundaries."""
    input:
        specification=specification_of("results/{study}/potential.csv"),
        fit=behind("results/{study}/potential.csv"),
    output:
        "results/{study}/potential.csv",
    log:
        "logs/{study}/potential.log",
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


rule smooth:
    """The theory on a finer grid, for a figure's curve or its inset."""
    input:
        specification=specification_of("results/{study}/curves/{curve}.csv"),
        fit=behind("results/{study}/curves/{curve}.csv"),
    output:
        "results/{study}/curves/{curve}.csv",
    log:
        "logs/{study}/{curve}.smooth.log",
    wildcard_constraints:
        curve=one_of(name + part for name in OBSERVABLES for part in ("", ".inset")),
        study=one_of(OWN_STUDIES),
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


rule fit:
    """Fit the study's free keys to its data. Every other job then uses the fitted values."""
    input:
        specification=specification_of("results/{study}/fit.csv", "results/{study}/curves/fit.csv"),
    output:
        "results/{study}/fit.csv",
        "results/{study}/curves/fit.csv",
    log:
        "logs/{study}/fit.log",
    wildcard_constraints:
        study=one_of(OWN_STUDIES),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(2500),
        runtime=on_each_try(240),
    params:
        command=command,
    shell:
        JOB


rule quote:
    """The quoted numbers, for LaTeX."""
    input:
        specification=specification_of("results/{study}/numbers.tex"),
        tables=behind("results/{study}/numbers.tex"),
    output:
        "results/{study}/numbers.tex",
    log:
        "logs/{study}/quote.log",
    wildcard_constraints:
        study=one_of(OWN_STUDIES),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(2500),
        runtime=on_each_try(60),
    params:
        command=command,
    shell:
        JOB
