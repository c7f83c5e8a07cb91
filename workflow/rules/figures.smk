COMPANIONS = [name for name in PROJECT.paper_figures if name not in NUMBERED]
FIGURE = ["figures/{study}/{figure}.pdf", "figures/{study}/{figure}.png"]


rule paper_figure:
    """The paper's four figures."""
    input:
        specification=specification_of(*paper_figures(NUMBERED)),
        tables=behind(*paper_figures(NUMBERED)),
    output:
        reported_figures(NUMBERED),
    log:
        "logs/paper/figures.log",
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


rule companion_figure:
    """What those figures hide, and what the paper leaves undrawn."""
    input:
        specification=specification_of(*paper_figures(COMPANIONS)),
        tables=behind(*paper_figures(COMPANIONS)),
    output:
        reported_figures(COMPANIONS),
    log:
        "logs/paper/companions.log",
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


rule study_figure:
    """The default figure of one observable."""
    input:
        specification=specification_of(*FIGURE),
        tables=behind(*FIGURE),
    output:
        "figures/{study}/{figure}.pdf",
        reported("figures/{study}/{figure}.png", "{figure}", "study_figure", "{study}"),
    log:
        "logs/{study}/{figure}.figure.log",
    wildcard_constraints:
        study=one_of(OWN_STUDIES),
        figure=one_of(OBSERVABLES),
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


rule fit_figure:
    """The data on the fitted curve, and the profiles."""
    input:
        specification=specification_of("figures/{study}/fit.pdf", "figures/{study}/fit.png"),
        tables=behind("figures/{study}/fit.pdf", "figures/{study}/fit.png"),
    output:
        "figures/{study}/fit.pdf",
        reported("figures/{study}/fit.png", "fit", "study_figure", "{study}"),
    log:
        "logs/{study}/fit.figure.log",
    wildcard_constraints:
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
