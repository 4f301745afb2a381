"""Figures beside their targets."""

import sys

missed = []


def show(name: str, figure: str, met: bool | None = None, target: str = "") -> None:
    failed = met is not None and not met
    print(f"{name:58}{figure:>16}  {target}{' MISSED' * failed}", flush=True)
    if failed:
        missed.append(name)


def finish() -> None:
    sys.exit(1 if missed else 0)
