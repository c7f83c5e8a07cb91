# The pipeline's own settings; config/README.md explains each. Override one with --config KEY=VALUE.
paper_folder: config/paper
studies_folder: config/studies
literature_folder: config/literature
published_data: null
shard_cycles: 1e9
threads: 4
