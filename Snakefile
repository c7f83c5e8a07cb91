include: "workflow/rules/targets.smk"


rule all:
    default_target: IS_MAIN
    input:
        finished("all"),
