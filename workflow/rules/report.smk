# The hooks write the page again however a run ends, where a rule would wait for failed jobs.
HOOKS = Hooks(GRAPH)
PAGE = page_in(ROOT).relative_to(ROOT).as_posix()
ASKED = []  # the families of the targets that were named


report: "../report/workflow.rst"


onstart:
    # The executor is not known yet while the rules are read.
    if workflow.non_local_exec:
        or_exit(PROJECT.require_names_for_a_cluster)
    or_exit(HOOKS.start)


onsuccess:
    HOOKS.end(finished=True)


onerror:
    HOOKS.end(finished=False)


rule page:
    """One page with every figure, table and check."""
    input:
        shown,
    output:
        PAGE,
    log:
        "logs/page.log",
    localrule: True
    run:
        write_page(ROOT, families_in(ROOT), finished=True)


rule methods:
    """The methods section of a manuscript, and what it cites."""
    input:
        expand("results/{study}/passed", study=TARGETS["studies"]),
    output:
        "results/methods.tex",
        "results/references.bib",
    log:
        "logs/methods.log",
    localrule: True
    run:
        or_exit(write_methods, ROOT, TARGETS["studies"])
