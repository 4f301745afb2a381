"""What all figures share: the theme, text that stays text, and saving."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from scn_agents.views.palette import shortened

SIZE = (7.0, 3.6)
_DPI = 150
_PADDING = 0.06
_FONT = "DejaVu Sans"
_COMMON = "".join(map(chr, [*range(32, 127), *range(160, 256)])) + "−…→γ"
_EASTERN_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans", "Arial Unicode MS"),
)
_THEME_CHANGES = {
    "font.family": _FONT,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#E6E6E6",
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
}


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [_FONT, *[name for name in _EASTERN_FONTS if name in installed][:3]]


def theme() -> AbstractContextManager[None]:
    """Holds only inside its block, so that the user's own figures keep their look."""
    # seaborn takes most of a second to load, so every function that draws imports it for itself.
    import seaborn as sns

    return mpl.rc_context(sns.axes_style("whitegrid") | _THEME_CHANGES)


def lacks_glyphs(text: str) -> bool:
    """Whether the usual font cannot show a text."""
    return not text.isascii() and not set(map(ord, text)) - {10} <= _glyphs()


@cache
def _glyphs() -> set[int]:
    return set(font_manager.get_font(font_manager.findfont(_FONT)).get_charmap())


@contextmanager
def drawing(ax: Axes | None, size: tuple[float, float] = SIZE) -> Iterator[Axes]:
    """Yields `ax` or a new one. Afterwards none of its text is read as mathematics, whatever a user named a site."""
    with theme():
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=size, layout="constrained")[1]
        yield ax
        for text in ax.findobj(Text):
            if "$" in text.get_text():
                text.set_parse_math(False)
            if lacks_glyphs(text.get_text()):
                text.set_fontfamily(_families())


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    ax.legend(handles, [shortened(name) for name in names], loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def new_figure(size: tuple[float, float] = SIZE) -> tuple[Figure, Axes]:
    """Without pyplot, so that no window opens and nothing is kept."""
    with theme():
        figure = Figure(figsize=size, dpi=_DPI)
        FigureCanvasAgg(figure)
        return figure, figure.add_axes((0.1, 0.13, 0.72, 0.8))


@contextmanager
def _rendering() -> Iterator[None]:
    with theme(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def fit(figure: Figure, ax: Axes) -> None:
    """Stretch the one axes until its labels reach the edges. A layout engine would measure them five times as often."""
    with _rendering():
        whole, inner = figure.bbox, ax.get_window_extent().frozen()
        outer, padding = ax.get_tightbbox(figure.canvas.get_renderer()), _PADDING * _DPI  # type: ignore[attr-defined]
    assert outer is not None
    low = (inner.p0 - outer.p0 + padding) / whole.size
    high = 1 - (outer.p1 - inner.p1 + padding) / whole.size
    ax.set_position((*low, *(high - low).clip(0.2)))
    # The labels stay where they are now, so that each drawing need not place them again.
    if ax.axison:
        for axis, across in ((ax.xaxis, 1), (ax.yaxis, 0)):
            offset = (axis.label.get_position()[across] - inner.p0[across]) / ((high - low).clip(0.2) * whole.size)[
                across
            ]
            axis.set_label_coords(*((0.5, offset) if across else (offset, 0.5)))
    ax.set_title(
        ax.get_title(), y=1, parse_math=False, fontfamily=ax.title.get_fontfamily(), fontsize=ax.title.get_fontsize()
    )


def preload() -> None:
    """Load what every figure needs, so that a second process need not."""
    import seaborn  # noqa: F401

    mpl.backend_bases.get_registered_canvas_class("pdf")
    _small_font()


@cache
def _small_font() -> tuple[TemporaryDirectory[str], Path]:
    """The usual font with its common letters only. Cutting the whole one down takes half the time of each PDF."""
    options = subset.Options(glyph_names=True, legacy_kern=True, name_IDs=["*"], notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    folder, subsetter = TemporaryDirectory(ignore_cleanup_errors=True), subset.Subsetter(options)
    with subset.load_font(font_manager.findfont(_FONT), options) as font:
        subsetter.populate(text=_COMMON)
        subsetter.subset(font)
        font.save(path := Path(folder.name, "font.ttf"))
    return folder, path


def _use_small_font(figure: Figure) -> None:
    for text in figure.findobj(Text):
        if not text.get_text().strip(_COMMON + "\n"):
            text.get_fontproperties().set_file(_small_font()[1])


def encoded(figure: Figure, kind: str) -> bytes:
    """A PDF comes last, since it changes the figure's fonts."""
    stream = io.BytesIO()
    with _rendering():
        if kind == "png":
            canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
            canvas.draw()
            image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")  # type: ignore[arg-type]
            image.save(stream, "png", compress_level=3, dpi=(figure.dpi, figure.dpi))
        else:
            if kind == "pdf":
                _use_small_font(figure)
            figure.savefig(stream, format=kind)
    return stream.getvalue()
