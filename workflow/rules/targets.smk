from snakemake.utils import min_version

min_version("9.27")


include: "common.smk"
include: "specifications.smk"
include: "tables.smk"
include: "checks.smk"
include: "paper.smk"
include: "figures.smk"
include: "report.smk"


rule paper:
    input:
        finished("paper"),


rule studies:
    input:
        finished("studies"),


rule literature:
    input:
        finished("literature"),
