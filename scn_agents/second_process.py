"""A process beside a command's own, for work that threads cannot share: compiling and drawing."""

import contextlib
import io
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextvars import ContextVar
from multiprocessing.process import BaseProcess
from typing import Any

_allowed = ContextVar("allowed", default=False)


@contextlib.contextmanager
def allowed(wanted: bool = True) -> Iterator[None]:
    """Only the command line allows it: a user's program may hold threads and state that must not be copied."""
    token = _allowed.set(wanted)
    try:
        yield
    finally:
        _allowed.reset(token)


@contextlib.contextmanager
def second_process() -> Iterator[Callable[..., Future[Any] | None]]:
    """Yields what submits a job to it. Callers must be able to do without: there may be none, and it may die."""
    from joblib import cpu_count

    if not _allowed.get() or cpu_count() < 2:
        yield lambda *_: None
        return
    # A fork has every module loaded already, which saves two seconds. It is safe only on Linux.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(1, context, _follow_parent)
    own: set[BaseProcess] = set()

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        with warnings.catch_warnings(), contextlib.suppress(RuntimeError, OSError):
            warnings.simplefilter("ignore", DeprecationWarning)  # the progress bar's thread
            future = pool.submit(function, *arguments)
            if not own:
                own.update(set(multiprocessing.active_children()) - others)
            return future
        return None

    try:
        yield submit
    except BaseException:
        for process in own:
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    def leave_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    # Another thread may have held the streams' locks at the fork, and the command reports any failure itself.
    sys.stdout = sys.stderr = io.StringIO()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_it, daemon=True).start()
