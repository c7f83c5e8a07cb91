rule check:
    """Test a study's simulation against its theory. This job succeeds whatever it finds."""
    input:
        needs("results/{study}/checks.csv"),
    output:
        report(
            "results/{study}/checks.csv",
            caption="../report/checks.rst",
            category="{study}",
            labels={"item": "checks"},
        ),
    log:
        "logs/{study}/check.log",
    wildcard_constraints:
        study=one_of(PROJECT.own_studies),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        job("check")


rule verdict:
    """Fail the run if a check failed. A job of its own, since a failed job's output is deleted."""
    input:
        needs("results/{family}/passed"),
    output:
        "results/{family}/passed",
    log:
        "logs/{family}/verdict.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("verdict")
