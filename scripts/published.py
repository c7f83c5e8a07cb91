from pathlib import Path

from resetting.paper.published import density_table, mean_times_table
from resetting.pipeline.job import running
from resetting.tables.files import read_table, write_table

with running() as job:
    folder, (density, means) = Path(job.plan.record["published_data"]), job.outputs
    figure3, figure4 = map(read_table, job.inputs(density))
    write_table(density, density_table(folder, figure3).to_dict("records"))
    write_table(means, mean_times_table(folder, figure4).to_dict("records"))
