"""How functions are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

TIE = 1e-9
"""The engines add in different orders. Rounding and thresholds allow this much, so that both break ties alike."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Without the GIL, so that threads run side by side, and without fast-math, so that results repeat exactly."""
    try:
        return njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # there is no folder that the cache may be written to
        return njit(nogil=True, error_model="numpy")(function)
