rule theory:
    """Exact values of one observable over a study's sweep."""
    output:
        theory="results/{study}/parts/{observable}.theory.json",
    log:
        "logs/{study}/{observable}.theory.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=theory_minutes,
    params:
        study=lambda w: settings(w.study, w.observable, drawn=False),
        data=lambda w: PROJECT.data_digest(w.study),
        code=code("theory"),
    script:
        "../../scripts/theory.py"


rule simulate:
    """One shard of an observable's paths, kept as mergeable summaries."""
    output:
        shard="results/{study}/parts/{observable}.shard{shard}.json",
    log:
        "logs/{study}/{observable}.shard{shard}.log",
    conda:
        "../../environment.yml"
    threads: shard_threads
    resources:
        mem_mb=lambda w: 2000 if PROJECT.data_digest(w.study) else 500,
        runtime=shard_minutes,
    params:
        study=lambda w: settings(w.study, w.observable),
        tasks=lambda w: json.dumps(shard_of(w).tasks),
        data=lambda w: PROJECT.data_digest(w.study),
        code=code("simulate"),
    script:
        "../../scripts/simulate.py"


rule compare:
    """The theory and the merged shards, side by side."""
    input:
        theory="results/{study}/parts/{observable}.theory.json",
        shards=shard_files,
    output:
        table="results/{study}/{observable}.csv",
    log:
        "logs/{study}/{observable}.compare.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        study=lambda w: settings(w.study, w.observable),
        code=code("compare"),
    script:
        "../../scripts/compare.py"


rule trajectory:
    """One path to look at, for each point of the sweep."""
    output:
        table="results/{study}/trajectory.csv",
    log:
        "logs/{study}/trajectory.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=theory_minutes,
    params:
        study=lambda w: settings(w.study, "trajectory"),
        code=code("trajectory"),
    script:
        "../../scripts/trajectory.py"
