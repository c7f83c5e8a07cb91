"""The theory over two coordinates, as colours, with the boundary at which resetting helps."""

import numpy as np
from matplotlib.colors import LogNorm
from pandas import DataFrame

from resetting.looks import Look
from resetting.numerics.arrays import is_logarithmic
from resetting.plots.labels import wrapped
from resetting.plots.sheet import Sheet


def draw_map(
    sheet: Sheet, look: Look, table: DataFrame, keys: list[str], boundary: DataFrame | None
) -> None:
    column, label = "theory", look.label
    if column not in table:
        table = table[table.protocol == "exponential"]
        column, label = "parameter", "best reset rate"
    own = [key for key in ("t", "x", "y", "q", "n") if key in table and table[key].nunique() > 1]
    axes_keys = [*keys, *own]
    # A threshold's table lacks the key that it searches, and its values lie along that one.
    across, up = sorted(axes_keys, key=lambda key: boundary is not None and key not in boundary)
    if boundary is not None and up in boundary and boundary.groupby(up).theory.nunique().max() == 1:
        across, up = up, across
    grid = table.replace(np.inf, np.nan).pivot_table(column, index=up, columns=across, dropna=False)
    (panel,) = sheet.panels()
    values = grid.to_numpy()
    is_wide = np.nanmax(values) > 30 * np.nanmin(values) > 0
    mesh = panel.main.pcolormesh(
        grid.columns,
        grid.index,
        values,
        norm=LogNorm() if is_wide else None,
        rasterized=True,
        shading="gouraud",
    )
    panel.main.figure.colorbar(mesh, ax=panel.main, label=wrapped(label, 32))
    if boundary is not None:
        line = boundary.drop_duplicates(across).sort_values(across)
        panel.main.plot(line[across], line.theory, "w", linewidth=3, scaley=False)
        panel.main.plot(line[across], line.theory, "k", scaley=False)
        sheet.legend([sheet.handle("threshold", {"color": "k"})])
    sheet.frame(panel.main, "x", is_logarithmic(table[across]))
    sheet.frame(panel.main, "y", is_logarithmic(table[up]))
    sheet.label(
        panel, sheet.labels.horizontal(across), sheet.labels.own.get("y", sheet.labels.of(up))
    )
