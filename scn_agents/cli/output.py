"""Tables and hints in the terminal. Users' text is never read as markup."""

import os
import shlex
import subprocess
import sys

from rich.cells import cell_len

from scn_agents.views.words.cells import Cells

_WIDTH = 100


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
