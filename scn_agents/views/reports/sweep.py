"""The figure of a sweep."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from scn_agents.experiments.folder import add_files
from scn_agents.views.figures import charts
from scn_agents.views.figures.axes import encoded, theme
from scn_agents.views.palette import shortened

_MOST_SWEEP_ROWS = 12


def write_sweep_figure(table: pd.DataFrame, keys: list[str], folder: Path) -> Path:
    """The first key runs along the axes, and each combination of the others has a row."""
    groups = list(table.groupby(keys[1:], sort=False)) if keys[1:] else [((), table)]
    shown, metrics = (
        groups[:_MOST_SWEEP_ROWS],
        [m for m in ("capmae", "tracking", "fill_rate", "cost") if m in table],
    )
    with theme():
        figure = Figure(figsize=(3.4 * len(metrics) + 1.5, 2.9 * len(shown)), layout="constrained", dpi=150)
        grid = figure.subplots(len(shown), len(metrics), squeeze=False)
        if len(shown) < len(groups):
            figure.suptitle(f"The first {len(shown)} of {len(groups)} combinations")
        for axes, (values, rows) in zip(grid, shown, strict=True):
            for ax, metric in zip(axes, metrics, strict=True):
                charts.plot_sweep(rows.drop_duplicates(["strategy", keys[0]]), keys[0], metric, ax)
                ax.get_legend().set_visible(ax is axes[-1])
            title = ", ".join(f"{key} = {shortened(str(value))}" for key, value in zip(keys[1:], values, strict=True))
            axes[0].set_title(title, loc="left", parse_math=False)
    add_files(folder, {f"figures/sweep.{kind}": encoded(figure, kind) for kind in ("png", "pdf")})
    return folder / "figures" / "sweep.png"
