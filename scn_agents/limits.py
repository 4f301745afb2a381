"""Sizes beyond which input is refused before any work starts. docs/scale.md lists them."""

from numbers import Integral

from scn_agents.errors import InputError, shown

SITES = 200_000
LANES = 100_000
STAGES = 50
DELAY = 2_000
STEPS = 1_000_000
RUNS = 1_000_000
EVENTS = 1_000
JOBS = 512
SEED = 2**63 - 1
QUANTITY = 1e12
STATES = 5_000_000
GAIN_ENTRIES = 10_000_000
EVENT_HITS = 100_000
HISTORY_ROWS = 10_000_000
SWEEP_POINTS = 10_000
SCENARIO_BYTES = 20_000_000
DATA_BYTES = 1_000_000_000
DATA_ROWS = 20_000_000
DATA_CELLS = 200_000_000
DATA_VALUES = 100_000_000
STORED_BYTES = 500_000_000
DATA_PERIODS = 5_000_000


def check_count(name: str, value: object, least: int, most: int) -> int:
    """An argument that must be a whole number in a range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} = {shown(value)}: give a whole number from {least} to {most:,}.")
    return int(value)
