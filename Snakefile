from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        finished(FAMILIES),


rule paper:
    input:
        finished([family for family in FAMILIES if family == PAPER]),


rule studies:
    input:
        finished(PROJECT.own_studies),
