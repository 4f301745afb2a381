"""Work on many series, a block of them at a time. Blocks fit the processor's cache, and can run side by side."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

_BLOCK_ENTRIES = 150_000
_cores = ContextVar("cores", default=1)
Result = TypeVar("Result")


@contextlib.contextmanager
def using_cores(cores: int) -> Iterator[None]:
    """For the forecasts that this thread makes meanwhile. No result depends on it."""
    token = _cores.set(cores)
    try:
        yield
    finally:
        _cores.reset(token)


def by_blocks(shape: tuple[int, ...], work: Callable[[slice], Result]) -> list[Result]:
    """`work` is given the rows of each block of an array [series, step]."""
    size = max(1, _BLOCK_ENTRIES // max(1, shape[1]))
    blocks = [slice(first, first + size) for first in range(0, shape[0], size)]
    if _cores.get() == 1 or len(blocks) == 1:
        return list(map(work, blocks))
    with ThreadPoolExecutor(_cores.get()) as pool:
        return list(pool.map(work, blocks))
