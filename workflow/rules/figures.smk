rule paper_figure:
    """One of the paper's four figures, or a companion."""
    input:
        tables=lambda w: paper_tables(*PROJECT.paper_figures[w.figure].tables),
    output:
        pdf="figures/paper/{figure}.pdf",
        png=report(
            "figures/paper/{figure}.png",
            caption="../report/paper_figure.rst",
            category="The paper",
            labels={"item": "{figure}"},
        ),
    log:
        "logs/paper/{figure}.figure.log",
    wildcard_constraints:
        figure=one_of(PROJECT.paper_figures),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        caption=lambda w: PROJECT.paper_figures[w.figure].caption,
        code=code("paper_figure"),
    script:
        "../../scripts/paper_figure.py"


rule study_figure:
    """The default figure of one observable."""
    input:
        table="results/{study}/{figure}.csv",
    output:
        pdf="figures/{study}/{figure}.pdf",
        png=report(
            "figures/{study}/{figure}.png",
            caption="../report/study_figure.rst",
            category="{study}",
            labels={"item": "{figure}"},
        ),
    log:
        "logs/{study}/{figure}.figure.log",
    wildcard_constraints:
        figure=one_of(OBSERVABLES),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        swept=lambda w: PROJECT.studies[w.study].swept,
        title=lambda w: PROJECT.studies[w.study].title or w.study,
        code=code("study_figure"),
    script:
        "../../scripts/study_figure.py"
