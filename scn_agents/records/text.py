"""Bytes to text, for scenario files and demand files alike."""

import codecs
import locale
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from scn_agents.errors import InputError

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "mac-roman", "cp932", "gb18030", "cp949", "cp950", "latin-1"),
)


def folded(text: object) -> str:
    """Text without differences of case, spacing, underscores or Unicode form."""
    plain = unicodedata.normalize("NFKC", str(text)).replace("\u200b", "").replace("_", " ")
    return " ".join(plain.casefold().split())


def decode(content: bytes, path: Path, encoding: str | None = None, names: Iterable[str] = ()) -> tuple[str, str]:
    """The text, with plain line ends, and its encoding.

    A code page leaves no mark, so the one in which the expected `names` appear is taken.
    """
    encoding = encoding or _unicode_encoding(content) or _code_page(content, [folded(name) for name in names])
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f'encoding = {encoding!r} is unknown. Use a name such as "utf-8" or "cp1252".') from None
    except UnicodeError as error:
        raise InputError(f"{path} is not {encoding} text ({error}). Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeError:
        return None
    return "utf-8"


def _code_page(content: bytes, names: list[str]) -> str:
    accented = [name for name in names if not name.isascii()]
    readable = []
    # On Windows, the user's own code page is the likeliest.
    for encoding in sorted(_CODE_PAGES, key=lambda page: page != locale.getencoding()):
        try:
            text = folded(content.decode(encoding))
        except UnicodeError:
            continue
        if all(name in text for name in accented):
            return encoding
        readable.append(encoding)
    return readable[0]
