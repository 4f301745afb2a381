"""Whole commands, timed by the wall clock."""

import contextlib
import os
import sys
import time
from pathlib import Path

import psutil


def command(folder: str, *arguments: str, status: int = 0, source: str | None = None) -> tuple[float, float, float]:
    """Seconds to the first line of output and to the end, and the peak megabytes of it and its workers together.

    `source` is a checkout to run in place of the installed package.
    """
    caches = {"SCN_AGENTS_CACHE": f"{folder}/designs", "NUMBA_CACHE_DIR": f"{folder}/kernels"}
    caches |= {"PYTHONPATH": source} if source else {}
    output, errors = Path(folder, "output"), Path(folder, "errors")
    start, printed, peak = time.perf_counter(), None, 0
    with output.open("w") as stream, errors.open("w") as error_stream:
        process = psutil.Popen(
            [sys.executable, "-m", "scn_agents", *arguments],
            cwd=folder,
            env=os.environ | caches,
            stdout=stream,
            stderr=error_stream,
        )
        while process.poll() is None:
            if printed is None and output.stat().st_size:
                printed = time.perf_counter() - start
            with contextlib.suppress(psutil.Error):
                peak = max(
                    peak, sum(member.memory_info().rss for member in [process, *process.children(recursive=True)])
                )
            time.sleep(0.1)
    if process.returncode != status:
        said = errors.read_text(errors="replace")
        sys.exit(f"{said}scn-agents {' '.join(arguments)} failed with status {process.returncode}.")
    total = time.perf_counter() - start
    return printed or total, total, peak / 1e6
