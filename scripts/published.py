from pathlib import Path

from job import running

from resetting.paper.published import density_table, mean_times_table
from resetting.tables.files import read_table, write_table

with running(globals()) as job:
    folder = Path(job.params.folder)
    density = density_table(folder, read_table(job.input.figure3))
    means = mean_times_table(folder, read_table(job.input.figure4))
    write_table(job.output.density, density.to_dict("records"))
    write_table(job.output.means, means.to_dict("records"))
