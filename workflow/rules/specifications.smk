# These take no time and come first, so that the long jobs behind them can be chosen from the start.
rule recipe:
    """Write down how a table or figure is made, and clear away what was made otherwise."""
    output:
        "results/{group}/recipes/{job,[^/]+}.{digest}.json",
    log:
        "logs/{group}/recipes/{job}.{digest}.log",
    priority: 3
    localrule: True
    run:
        record(wildcards.group, output[0], log[0])


rule tasks:
    """List the tasks of one part. The part's own name holds their digest, so this need not stay."""
    output:
        temp("results/{group}/recipes/{kind,theory|simulate}-{digest}.json"),
    log:
        "logs/{group}/recipes/{kind}-{digest}.log",
    priority: 3
    localrule: True
    run:
        record(wildcards.group, output[0], log[0])


# A module's prefix has been applied to that output, and is where all results go.
ROOT = Path(str(rules.recipe.output[0]).rpartition("results/{group")[0])
GRAPH = Graph(PROJECT, ROOT)
