"""Drawing a report's figures, in two processes."""

import base64
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from scn_agents.experiments.folder import Files
from scn_agents.progress import Progress
from scn_agents.second_process import second_process
from scn_agents.views.figures import axes

_PIXELS_PER_INCH = 110
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}

Images = dict[str, bytes]
"""One figure in several formats, by file extension."""


class ReportFigure(NamedTuple):
    section: str
    name: str
    """Of its files, without the extension."""
    caption: str
    plot: Callable[..., Axes]
    """Called with `ax`. It may be sent to a second process, so it is a module's function or a partial of one."""
    size: tuple[float, float] = axes.SIZE


def render_figures(
    figures: list[ReportFigure], formats: tuple[str, ...], users_text: str, progress: Progress
) -> tuple[dict[str, list[dict[str, Any]]], Files]:
    """The images to embed in the page, by section, and a file for each figure in each of the `formats`."""
    # In SVG the browser sets the text, with fonts that this machine may lack.
    embedded = "svg" if axes.lacks_glyphs(users_text) else "png"
    sections: dict[str, list[dict[str, Any]]] = {}
    files: Files = {}
    for figure, images in zip(figures, _draw_all(figures, tuple({*formats, embedded}), progress), strict=True):
        files |= {f"figures/{figure.name}.{extension}": images[extension] for extension in formats}
        sections.setdefault(figure.section, []).append(
            {
                "image": base64.b64encode(images[embedded]).decode(),
                "kind": _MEDIA_TYPES[embedded],
                "caption": figure.caption,
                "width": round(figure.size[0] * _PIXELS_PER_INCH),
            }
        )
    return sections, files


def _draw(wanted: ReportFigure, formats: tuple[str, ...]) -> Images:
    figure, ax = axes.new_figure(wanted.size)
    wanted.plot(ax=ax)
    axes.fit(figure, ax)
    pdf_last = sorted(formats, key=lambda extension: extension == "pdf")
    return {extension: axes.encoded(figure, extension) for extension in pdf_last}


def _draw_all(wanted: list[ReportFigure], formats: tuple[str, ...], progress: Progress) -> list[Images]:
    """The second process takes figures from the end of the list and the caller from its start, until they meet."""
    drawn: dict[int, Images] = {}
    pending: dict[int, Future[Images]] = {}
    first, last = 0, len(wanted)
    progress("figures", 0, len(wanted))
    axes.preload()
    with second_process() as submit:
        while first < last:
            while first < last - 1 and sum(not future.done() for future in pending.values()) < 2:
                if not (future := submit(_draw, wanted[last - 1], formats)):
                    break
                last -= 1
                pending[last] = future
            drawn[first] = _draw(wanted[first], formats)
            first += 1
            progress("figures", first + sum(future.done() for future in pending.values()), len(wanted))
        for number, future in pending.items():
            drawn[number] = _draw(wanted[number], formats) if future.exception() else future.result()
    progress("figures", len(wanted), len(wanted))
    return [drawn[number] for number in range(len(wanted))]
