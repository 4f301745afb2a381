"""How functions are compiled."""

import contextlib
import hashlib
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_cache_only = ContextVar("cache_only", default=False)


def jitable(function: Function) -> Function:
    """A plain Python function that compiled code may call too. It cannot allocate arrays."""
    # Counting references to arrays (`_nrt`) would take a fifth of the kernel's time.
    return register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function)


@cache
def compiled(function: Any) -> Callable[..., Any]:
    """Without the GIL, so that threads run side by side, and without fast-math, so that results repeat exactly."""
    # Numba renews its cache only when a function's own file changes, so the name carries the files that it calls.
    renamed = FunctionType(function.__code__, function.__globals__, function.__name__)
    package = function.__module__.removeprefix("scn_agents.").partition(".")[0]
    renamed.__qualname__ = f"{function.__qualname__}_{_source_digest(package)}"
    options: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = njit(**options)(renamed)
    with contextlib.suppress(RuntimeError):  # there is no folder that the cache may be written to
        kernel._cache = _ForgivingCache(renamed)
    return kernel


class NotCached(Exception):
    """Raised in place of compiling, inside `from_cache_only`."""


@contextlib.contextmanager
def from_cache_only() -> Iterator[None]:
    token = _cache_only.set(True)
    try:
        yield
    finally:
        _cache_only.reset(token)


class _ForgivingCache(FunctionCache):
    """What `cache=True` gives, except that a damaged or unwritable file only costs the time to compile again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a cut or empty pickle can raise almost anything
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None and _cache_only.get():
            raise NotCached
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


@cache
def _source_digest(package: str) -> str:
    """Compiled code calls only within its own package."""
    folder = Path(__file__).parent / package
    patterns = ("rules/**/*.py", "batch/*.py", "events.py") if package == "simulation" else ("**/*.py",)
    sources = sorted(source for pattern in patterns for source in folder.glob(pattern))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:8]


def aligned(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """Zeros that begin on a cache line. A vector load that straddles two costs double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
