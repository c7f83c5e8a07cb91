# Snakemake finds this through the link `profiles` beside the Snakefile.
keep-going: true # one study's failed check leaves the others whole
rerun-incomplete: true
rerun-triggers: mtime # what is out of date is decided from the digests stored with the results
scheduler: greedy # the default solves a linear program at every step
