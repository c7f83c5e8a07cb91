# Snakemake reads these options from `profiles` beside the Snakefile.
keep-going: true # one study's failed check leaves the others whole
rerun-incomplete: true
rerun-triggers: mtime # new settings and new code give new file names
force-use-threads: true # the rules that only write a file start no second Snakemake
scheduler: greedy # the default solves a linear program at every step
