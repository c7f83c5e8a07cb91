rule check:
    """Test a study's simulation against its theory. This job succeeds whatever it finds."""
    input:
        specification=specification_of("results/{study}/checks.csv"),
        tables=behind("results/{study}/checks.csv"),
    output:
        reported("results/{study}/checks.csv", "checks", "checks", "{study}"),
    log:
        "logs/{study}/check.log",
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


rule verdict:
    """Fail the run if a check failed. A job of its own, since a failed job's output is deleted."""
    input:
        specification=specification_of("results/{group}/passed"),
        results=behind("results/{group}/passed"),
    output:
        "results/{group}/passed",
    log:
        "logs/{group}/verdict.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=on_each_try(1000),
        runtime=on_each_try(10),
    params:
        command=command,
    shell:
        JOB
