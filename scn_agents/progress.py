"""How long jobs report to whoever is waiting."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scn_agents.errors import InputError, shown

Progress = Callable[[str, int, int], None]
"""Called with the job's name, the work done and the work in all."""
_INNER_JOBS = ("local designs", "choosing links", "designing parts")


def silent(job: str, done: int, total: int) -> None:
    """The default: report to no one."""


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress]:
    """A caller's own function, bars for True, or silence."""
    if progress is True:
        with progress_bars() as bars:
            yield bars
    elif progress and not callable(progress):
        raise InputError(
            f"progress = {shown(progress)}: give True, or a function of the job, the work done and the work in all."
        )
    else:
        yield progress or silent


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars in a terminal or a notebook. In a log, one line when each job begins."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    adding = threading.Lock()
    live = console.is_terminal or console.is_jupyter
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not live) as display:

        def report(job: str, done: int, total: int) -> None:
            with adding:
                if job not in tasks:
                    if not live and job != "figures" and not (job in _INNER_JOBS and "designs" in tasks):
                        print(f"{job}: {done:,} of {total:,} …", file=sys.stderr, flush=True)
                    tasks[job] = display.add_task(job)
            display.update(tasks[job], completed=done, total=total)

        yield report
