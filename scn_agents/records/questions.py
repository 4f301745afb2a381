"""What a file leaves open. Reading goes on with the likeliest answer, so that all can be asked at once."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scn_agents.errors import InputError


class Questions:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._open: dict[str, tuple[str, Any]] = {}

    def ask(self, setting: str, row: int, problem: str, choices: Sequence[Any]) -> Any:
        """Returns the first choice."""
        options = " or ".join(json.dumps(choice, ensure_ascii=False) for choice in choices[:12])
        self._open.setdefault(
            setting, (f"{self.path}, row {row}: {problem} Set data.{setting} = {options}.", choices[0])
        )
        return choices[0]

    @contextmanager
    def answered(self) -> Iterator[None]:
        """Raises the open questions at the end. An error after one of them may only follow from its guess."""
        further = []
        try:
            yield
        except InputError as error:
            if not self._open:
                raise
            further = [f"With the first of these choices: {error}"]
        if self._open:
            lines = [line for line, _ in self._open.values()]
            count = [f"{self.path} needs {len(lines)} settings."] * (len(lines) > 1)
            choices = {f"data.{key}": choice for key, (_, choice) in self._open.items()}
            raise InputError("\n".join(count + lines + further)).asking(choices)
