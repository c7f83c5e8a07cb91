# Snakemake finds this through the link `profiles` beside the Snakefile.
keep-going: true # one study's failed check leaves the others whole
rerun-incomplete: true
scheduler: greedy # the default solves a linear program at every step
