"""Independent tasks on local processes or a Dask cluster. Only the caller writes files."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from joblib import Parallel, delayed

from scn_agents.errors import InputError

_CONNECT_SECONDS = 10
_POLL_SECONDS = 2

log = logging.getLogger(__name__)


def run_tasks(
    function: Callable[..., Any], tasks: dict[int, Any], jobs: int, scheduler: str | None
) -> Iterator[tuple[int, Any]]:
    """Each task's number and result, in the order in which they finish."""
    if not tasks:
        return
    if scheduler:
        yield from _on_cluster(function, tasks, scheduler)
    else:
        # Workers that lose their parent to a kill leave once they are idle.
        parallel = Parallel(min(jobs, len(tasks)), return_as="generator_unordered", batch_size=1, idle_worker_timeout=5)
        yield from parallel(delayed(_numbered)(function, *task) for task in tasks.items())


def _numbered(function: Callable[..., Any], number: int, arguments: Any) -> tuple[int, Any]:
    return number, function(*arguments)


def _on_cluster(function: Callable[..., Any], tasks: dict[int, Any], address: str) -> Iterator[tuple[int, Any]]:
    try:
        from distributed import Client, KilledWorker, wait
    except ImportError:
        raise InputError('--scheduler needs the cluster extra. In the clone, run: pip install ".[cluster]"') from None

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler`, "
            "or leave the option out to run on this machine."
        ) from None
    with client, client.as_current():
        # Dask would look inside plain lists and dictionaries for tasks, so each call is sealed in a partial.
        waiting = {client.submit(partial(_numbered, function, *task), pure=False) for task in tasks.items()}
        had_workers = warned = False
        try:
            while waiting:
                if client.nthreads():
                    had_workers, warned = True, False
                elif not warned:
                    warned = True
                    log.warning(
                        "The scheduler has %s. The work waits for one: dask worker %s --nthreads 1. Or stop it with "
                        "Ctrl-C. A sweep continues later with --resume and the same --out.",
                        "lost its last worker" if had_workers else "no workers yet",
                        address,
                    )
                with contextlib.suppress(TimeoutError):
                    wait(waiting, _POLL_SECONDS, "FIRST_COMPLETED")
                for future in [future for future in waiting if future.done()]:
                    waiting.remove(future)
                    yield future.result()
        except (KilledWorker, CancelledError, OSError) as error:
            raise InputError(
                f"--scheduler {address}: the cluster failed ({error}). Restart it, and "
                "run this again. A sweep goes on with --resume."
            ) from None
