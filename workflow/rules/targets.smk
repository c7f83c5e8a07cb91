from snakemake.utils import min_version

min_version("9.27")


include: "common.smk"
include: "tables.smk"
include: "checks.smk"
include: "paper.smk"
include: "figures.smk"
include: "report.smk"


rule paper:
    input:
        lambda w: finished("paper"),


rule studies:
    input:
        lambda w: finished("studies"),


rule literature:
    input:
        lambda w: finished("literature"),
