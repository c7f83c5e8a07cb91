"""What serves the Snakemake workflow: plans, provenance, shards, locks. No physics here."""
