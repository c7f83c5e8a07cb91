# The hooks write the page again however a run ends, where a rule would wait for failed jobs.
HOOKS = Hooks(GRAPH)
PAGE = page_in(ROOT).relative_to(ROOT).as_posix()
ASKED = []  # the groups of the targets that were named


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
        tell(manuscript.withdraw(ROOT), log[0])
        write_page(ROOT, groups_in(ROOT), finished=True)


rule clear:
    """Withdraw what a manuscript includes. It waits for nothing, so no failure can prevent it."""
    output:
        temp(touch("results/.cleared")),
    log:
        "logs/clear.log",
    priority: 2
    localrule: True
    run:
        tell(manuscript.clear(ROOT, TARGETS["studies"]), log[0])


rule methods:
    """The methods section of a manuscript, its captions, and what it cites."""
    input:
        described,
        cleared="results/.cleared",
    output:
        manuscript.GENERATED,
    log:
        "logs/methods.log",
    localrule: True
    run:
        or_exit(manuscript.write_manuscript, ROOT, TARGETS["studies"])
