"""Tables, hints and progress bars in the terminal. Users' text is never read as markup."""

import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.cells import cell_len
from rich.console import Console

from scn_agents.progress import Progress
from scn_agents.views.words.cells import Cells

_WIDTH = 100
_INNER_JOBS = ("local designs", "choosing links", "designing parts")


def say(text: str = "") -> None:
    print(text, flush=True)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def command_line(*arguments: object) -> str:
    """Quoted for the shell of this system."""
    words = [str(argument) for argument in arguments]
    if os.name != "nt":
        return shlex.join(words)
    # list2cmdline quotes spaces only, and both of Windows' shells also act on these marks.
    quoted = (subprocess.list2cmdline([word]) for word in words)
    return " ".join(
        f'"{word}"' if set(word) & set("&|<>^(),;'$") and not word.startswith('"') else word for word in quoted
    )


def show(cells: Cells, text_columns: int = 1) -> None:
    """A narrow terminal wraps the lines, which loses no digit."""
    if not cells.rows:
        return
    widths = [max(map(cell_len, column)) for column in zip(cells.header, *cells.rows, strict=True)]
    gap = " " * (2 if sum(widths) + 2 * (len(widths) - 1) <= _WIDTH else 1)

    def line(row: list[str]) -> str:
        pads = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        return gap.join(text + pads[n] if n < text_columns else pads[n] + text for n, text in enumerate(row)).rstrip()

    say("\n".join([line(cells.header), "─" * (sum(widths) + len(gap) * (len(widths) - 1)), *map(line, cells.rows), ""]))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on a terminal. In a log, one line when each job begins."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    adding = threading.Lock()
    with bars.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as shown:

        def report(job: str, done: int, total: int) -> None:
            with adding:
                if job not in tasks:
                    if not console.is_terminal and not (job in _INNER_JOBS and "designs" in tasks):
                        note(f"{job}: {done:,} of {total:,} …")
                    tasks[job] = shown.add_task(job)
            shown.update(tasks[job], completed=done, total=total)

        yield report
