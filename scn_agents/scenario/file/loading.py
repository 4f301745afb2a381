"""Scenario files and the built-in scenarios."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scn_agents import limits
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.files import read_bytes
from scn_agents.records.formats.text import decode
from scn_agents.scenario.file.overrides import apply_overrides
from scn_agents.scenario.scenario import Scenario

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "builtin").glob("*.toml"))}

log = logging.getLogger(__name__)


def load_scenario(source: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a TOML file or a built-in name. `values` changes dotted keys, as `--set` does."""
    scenario = read_scenario(source, values)
    for warning in scenario.flat.warnings:
        log.warning("%s", warning)
    return scenario


def read_scenario(source: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Scenario:
    """The same, for a caller that gives the warnings itself."""
    path = Path(source)
    built_in = BUILT_IN.get(str(source))
    if not built_in and not path.suffix and len(path.parts) == 1 and not os.path.exists(path):
        raise InputError(f"{source} is neither a file nor a built-in scenario. {suggestion(source, BUILT_IN)}")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet", ".gz", ".zip"):
        raise InputError(f"{source} is data, not a scenario. Make one with: scn-agents init NAME.toml --from {source}")
    keys = {"name": path.stem} | read_toml(built_in or path, limits.SCENARIO_BYTES)
    return Scenario(path, **apply_overrides(keys, values or {}))


def read_toml(path: Path, limit: int) -> dict[str, Any]:
    text, encoding = decode(read_bytes(path, limit), path)
    if not encoding.startswith("utf"):
        log.warning("%s is not Unicode and was read as %s. If names look wrong, save it as UTF-8.", path, encoding)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        line = ", which reads " + shown(text.split("\n")[int(at[1]) - 1], 100) if at else ""
        raise InputError(
            f"{path} is not valid TOML: {error}{line}. Use plain spaces, put text in straight quotes, "
            "write decimals with a point, and use / in paths."
        ) from None
