# The page is written when the run ends, however it ends: a rule would wait for jobs that failed.
# Nor is settings.json a rule's: as a plain input it would rerun every table after any edit, and
# Snakemake skips the rerun triggers of all that lies behind an ancient() input that is remade.
import atexit

from resetting.report.ending import Ending

ENDING = Ending(Path.cwd(), records)


report: "../report/workflow.rst"


onstart:
    ENDING.begin()


onsuccess:
    if not ENDING.conclude(finished=True):
        sys.exit(1)


onerror:
    ENDING.conclude(finished=False)


# Last of all, and also when there was nothing to be done. Only a run has a scheduler.
atexit.register(
    lambda: workflow.is_main_process
    and workflow.scheduler is not None
    and not workflow.dryrun
    and ENDING.say()
)


rule page:
    """For those who ask for the page by name."""
    input:
        [file for family in FAMILIES for file in products(family)],
    output:
        page="results/report.html",
    log:
        "logs/page.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        code=code("page"),
    script:
        "../../scripts/page.py"
