"""How long jobs report to whoever is waiting."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the job's name, the work done and the work in all."""


def silent(job: str, done: int, total: int) -> None:
    """The default: report to no one."""
