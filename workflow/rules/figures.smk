NUMBERED = [name for name in PROJECT.paper_figures if name.startswith("figure")]
COMPANIONS = [name for name in PROJECT.paper_figures if name not in NUMBERED]


rule paper_figure:
    """The paper's four figures."""
    input:
        needs(*paper_figures(NUMBERED)),
    output:
        reported(NUMBERED),
    log:
        "logs/paper/figures.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("paper_figure")


rule companion_figure:
    """What those figures hide, and what the paper leaves undrawn."""
    input:
        needs(*paper_figures(COMPANIONS)),
    output:
        reported(COMPANIONS),
    log:
        "logs/paper/companions.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        job("paper_figure")


rule study_figure:
    """The default figure of one observable."""
    input:
        needs("figures/{study}/{figure}.pdf", "figures/{study}/{figure}.png"),
    output:
        "figures/{study}/{figure}.pdf",
        report(
            "figures/{study}/{figure}.png",
            caption="../report/study_figure.rst",
            category="{study}",
            labels={"item": "{figure}"},
        ),
    log:
        "logs/{study}/{figure}.figure.log",
    wildcard_constraints:
        study=one_of(PROJECT.own_studies),
        figure=one_of(OBSERVABLES),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        job("study_figure")
