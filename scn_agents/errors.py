"""The two failures a user can act on, and help with wording them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from types import MappingProxyType


class InputError(ValueError):
    """A scenario, data file, stored file or argument is wrong. The command line exits with 2."""

    settings: Mapping[str, object] = MappingProxyType({})
    """Dotted keys that would resolve it, each with its likeliest value."""

    def asking(self, settings: Mapping[str, object]) -> "InputError":
        self.settings = dict(settings)
        return self

    def within(self, place: object) -> "InputError":
        return InputError(f"{place}: {self}").asking(self.settings)


class DesignError(RuntimeError):
    """No design was found, or it failed its check. The command line exits with 3."""


def shown(value: object, width: int = 60) -> str:
    """A user's value, short enough for a message."""
    text = str(value) if isinstance(value, date) else repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The nearest valid name, or else the list of them."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(str(word).lower()[:200], by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    more = ", …" if len(names) > 25 else ""
    return f"Choose from: {', '.join(names[:25])}{more}." if names else "There are none to choose from."


def some_names(names: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def check_format(found: object, newest: int, source: object) -> None:
    """Refuse a stored file that this release cannot read."""
    if type(found) is not int or found < 1:
        raise InputError(f"{source}: format = {shown(found)} is not a format number. Use format = {newest}.")
    if found > newest:
        raise InputError(
            f"{source}: format = {found} is newer than this release, which reads up to format {newest}. "
            "Upgrade scn-agents."
        )
