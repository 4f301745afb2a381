"""Tables and progress bars in the terminal. Users' text is never read as markup."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from scn_agents.progress import Progress
from scn_agents.views.wording import Cells

_MOST_RICH_ROWS = 500
"""Rich takes a millisecond for each row."""


def say(text: str = "") -> None:
    print(text, flush=True)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show(cells: Cells, text_columns: int = 1) -> None:
    if not cells.rows:
        return
    if len(cells.rows) > _MOST_RICH_ROWS:
        widths = [max(map(len, column)) for column in zip(cells.header, *cells.rows, strict=True)]
        for row in [cells.header, *cells.rows]:
            say("  ".join(f"{text:{'<' if n < text_columns else '>'}{widths[n]}}" for n, text in enumerate(row)))
        say()
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 1))
    for position, title in enumerate(cells.header):
        table.add_column(Text(title), justify="left" if position < text_columns else "right", no_wrap=True)
    for row in cells.rows:
        table.add_row(*map(Text, row))
    # A narrow terminal wraps the lines; Rich would cut digits off instead.
    Console(width=10_000).print(table)
    say()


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
    with bars.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as shown:

        def report(job: str, done: int, total: int) -> None:
            if job not in tasks:
                tasks[job] = shown.add_task(job)
                if not console.is_terminal:
                    note(f"{job}: {done:,} of {total:,} …")
            shown.update(tasks[job], completed=done, total=total)

        yield report
