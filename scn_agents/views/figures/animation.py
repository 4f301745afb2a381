"""A run as an animated GIF."""

import io
from collections.abc import Iterator

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from scn_agents.progress import Progress
from scn_agents.simulation.agents.model import SupplyChainModel
from scn_agents.views.figures.axes import drawing, theme
from scn_agents.views.figures.diagrams import draw_scene, scene_size
from scn_agents.views.network.scene import Snapshot, network_scene
from scn_agents.views.network.snapshots import snapshot
from scn_agents.views.palette import shortened, styles

_FRAMES = 60
_CHART_INCHES = 1.7


class Recorder:
    """Keeps the moments of a run that will become frames."""

    def __init__(self, model: SupplyChainModel) -> None:
        self.model, steps = model, model.setup.flat.steps
        after_events = sorted({strike.start + 1 for strike in model.strikes})[:_FRAMES]
        self.moments = {*np.linspace(0, steps, _FRAMES + 1, dtype=int).tolist(), *after_events}
        self.frames: dict[int, Snapshot] = {0: snapshot(model)}

    def observe(self) -> None:
        if self.model.t in self.moments:
            self.frames[self.model.t] = snapshot(self.model)

    def gif(self, progress: Progress) -> bytes:
        first, *rest = self._images(progress)
        stream = io.BytesIO()
        first.save(stream, "GIF", save_all=True, append_images=rest, duration=180, loop=0)
        return stream.getvalue()

    def _images(self, progress: Progress) -> Iterator[Image.Image]:
        model, network = self.model, self.model.setup.flat
        strategy, errors = model.design.strategy, model.datacollector.get_model_vars_dataframe()
        width, height = scene_size(network_scene(network, model.design, self.frames[0]))
        split = _CHART_INCHES / (height + _CHART_INCHES)
        with theme():
            figure = Figure(figsize=(width, height + _CHART_INCHES), dpi=100)
            above = figure.add_axes((0.04, split, 0.92, (1 - split) * (1 - 0.35 / height)))
            below = figure.add_axes((0.1, 0.28 * split, 0.86, 0.66 * split))
        canvas = FigureCanvasAgg(figure)
        with drawing(below):
            below.plot(
                errors["step"],
                errors["pmae"],
                color=styles([strategy])[strategy].colour,
                label="consensus error",
            )
            below.plot(errors["step"], errors["tracking"], color="#555555", linewidth=0.7, label="tracking error")
            below.set(xlabel=f"Time ({network.clock.unit})", ylabel="% of mean target", xlim=(0, network.steps))
            below.legend(loc="lower right", bbox_to_anchor=(1, 0.92), ncols=2, frameon=False)
            cursor = below.axvline(0, color="#222222")
        for done, (step, now) in enumerate(self.frames.items(), 1):
            with drawing(above):
                above.clear()
                draw_scene(network_scene(network, model.design, now), above)
                above.set_title(f"{shortened(strategy)}, step {step} of {network.steps}")
            cursor.set_xdata([step, step])
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(128)
            progress("frames", done, len(self.frames))
