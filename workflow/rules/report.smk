# Hooks write the page however a run ends, where a rule would wait for the jobs that failed.
# The rules below serve where no hook is called: in a module, and when no job is left to run.
HOOKS = Hooks(SCHEDULE)


report: "../report/workflow.rst"


onstart:
    HOOKS.start()


onsuccess:
    HOOKS.end(finished=True)


onerror:
    HOOKS.end(finished=False)


rule refresh_page:
    """Write the page once a target's tables, figures and checks are there."""
    input:
        lambda w: products(w.target),
    output:
        touch(".snakemake/resetting/.page-for-{target}"),
    log:
        "logs/page-for-{target}.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        root=lambda w: str(ROOT),
    shell:
        f"{START} page {{params.root:q}} 2>{{log:q}}"


use rule refresh_page as page with:
    input:
        lambda w: [*marked(products("all"), True), *page_request("all")],
    output:
        "results/report.html",
    log:
        "logs/page.log",
