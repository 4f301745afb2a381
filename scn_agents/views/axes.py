"""What all figures share: the theme, text that stays text, and saving."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from scn_agents.views.palette import shortened

SIZE = (7.0, 3.6)
_THEME: Any = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper", font_scale=1.1),
    "grid.color": "#E6E6E6",
    "font.family": "DejaVu Sans",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def theme() -> Any:
    return mpl.rc_context(_THEME)


@contextmanager
def drawing(ax: Axes | None, size: tuple[float, float] = SIZE) -> Iterator[Axes]:
    """Yields `ax` or a new one. Afterwards none of its text is read as mathematics, whatever a user named a chain."""
    with theme():
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=size, layout="constrained")[1]
        yield ax
        for text in ax.findobj(Text):
            text.set_parse_math(False)


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    ax.legend(
        handles,
        [shortened(name) for name in names],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
    )


def new_figure(size: tuple[float, float] = SIZE, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """Without pyplot, so that no window opens and nothing is kept."""
    with theme():
        figure = Figure(figsize=size, layout="constrained")
        return figure, list(figure.subplots(1, columns, squeeze=False)[0])


def encoded(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with theme(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=170)
    figure.set_layout_engine("none")  # it is settled, and costs as much as drawing
    return stream.getvalue()
