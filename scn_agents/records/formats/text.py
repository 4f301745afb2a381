"""Bytes to text, for scenario files and demand files alike."""

import codecs
import contextlib
import locale
import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from scn_agents.errors import InputError, shown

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
    *("cp850", "mac-roman", "cp866", "koi8-r", "cp932", "gb18030", "cp949", "cp950", "latin-1"),
)
_SAMPLE_BYTES = 2_000_000
_MOST_RIVALS = 4


def folded(text: object) -> str:
    """Text without differences of case, spacing, underscores or Unicode form."""
    plain = unicodedata.normalize("NFKC", str(text)).replace("\u200b", "").replace("_", " ")
    return " ".join(plain.casefold().split())


def decode(content: bytes, path: Path) -> tuple[str, str]:
    text, encoding, _ = to_utf8(content, path)
    return text.decode(), encoding


def to_utf8(
    content: bytes, path: Path, encoding: str | None = None, names: Iterable[str] = ()
) -> tuple[bytes, str, str | None]:
    """The text, with plain line ends, its encoding, and a warning if that is in doubt. `names` are expected in it."""
    encoding, doubt = encoding or _unicode_encoding(content), None
    if not encoding:
        encoding, doubt = _code_page(content, [folded(name) for name in names])
    try:
        if not (content.isascii() and encoding == "utf-8"):
            content = content.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise InputError(f'encoding = {encoding!r} is unknown. Use a name such as "utf-8" or "cp1252".') from None
    except UnicodeError as error:
        raise InputError(f"{path} is not {encoding} text ({error}). Save it as UTF-8.") from None
    content = content.rstrip(b"\x00\x1a")
    if b"\x00" in content:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding, doubt


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if head.count(0) > len(head) / 5:
        # No character is above 0x10FFFF, which fixes the two high bytes of four.
        for encoding, highest, next_highest in (("utf-32-le", 3, 2), ("utf-32-be", 0, 1)):
            if not any(head[highest::4]) and max(head[next_highest::4], default=0) <= 0x10:
                return encoding
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.isascii() or content.decode()
    except UnicodeError:
        # A stray byte must not turn every accent of a UTF-8 file into two wrong letters.
        text = content[:_SAMPLE_BYTES].decode(errors="replace")
        letters = len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if letters >= max(10, 10 * text.count("\ufffd")) else None
    return "utf-8"


def _code_page(content: bytes, names: list[str]) -> tuple[str, str | None]:
    """A code page leaves no mark. In the right one the expected names appear, and words look like words.

    Among those that do equally well, the system's own and the Western one come first, and then charset-normalizer's
    ranking. That alone is made for prose, and goes astray on a few names among numbers.
    """
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 200) if first else 0
    runs = dict.fromkeys(
        re.findall(rb"[^\x00-\x2f\x3a-\x3f]+", content[start : start + _SAMPLE_BYTES])[:-1] or [content[start:]]
    )
    sample = b" ".join(
        [run for run in [*runs, *re.findall(rb"[^\x00-\x2f\x3a-\x3f]+$", content[-200:])] if not run.isascii()][:2000]
    )
    wanted = {part for name in names for part in re.findall(r"[^\x00-\x40]+", name) if not part.isascii()}
    ranked = [match.encoding.replace("_", "-") for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))]
    scores = {}
    for encoding in dict.fromkeys([locale.getencoding().lower(), "cp1252", *ranked, *_CODE_PAGES]):
        if encoding in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                text = sample.decode(encoding)
                words = [word for word in re.split(r"[\s_\[\]{}|\d’‘“”„«»–—€£°]+", text) if not word.isascii()]
                lowered = folded(text)
                found = sum(part in lowered for part in wanted)
                scores[encoding] = (found, -sum(map(_is_odd, words)) - len(re.findall(r"[£°][^\W\d]{2}", text)))
    for encoding in sorted(scores, key=scores.__getitem__, reverse=True):
        with contextlib.suppress(UnicodeError):
            content.decode(encoding)
            rivals = [other for other in scores if other != encoding and scores[other] == scores[encoding]]
            return encoding, _doubt(sample, encoding, rivals)
    return "latin-1", None


def _doubt(sample: bytes, encoding: str, rivals: list[str]) -> str | None:
    """A warning with the first word that a code page which fits as well would spell differently."""
    for word in sample.split():
        spellings: dict[str, str] = {}
        for each in (encoding, *rivals):
            spellings.setdefault(word.decode(each, errors="replace"), each)
        if len(spellings) > 1:
            (chosen, _), *others = spellings.items()
            options = " or ".join(f'"{each}" for {shown(text)}' for text, each in others[:_MOST_RIVALS])
            return (
                f"the code page is in doubt: as {encoding}, it has the name {shown(chosen)}. Set data.encoding = "
                f'"{encoding}" if that is right, or else {options}.'
            )
    return None


def _is_odd(word: str) -> bool:
    """Whether a word bears the marks of a wrong code page: symbols, mixed scripts or cases, or rare letters."""
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if scripts & {"CJK", "HIRAGANA", "KATAKANA", "HANGUL"}:
        return not word.isalpha() or ("LATIN" in scripts and sum(not letter.isascii() for letter in word) < 2)
    if not word.isalpha() or len(scripts) > 1 or scripts & {"HALFWIDTH", "MODIFIER"}:
        return True
    if scripts == {"LATIN"} and len(word) > 2 and sum(not letter.isascii() for letter in word) > 0.75 * len(word):
        return True
    inner_capital = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    return inner_capital or bool(re.search(r"[ðþýÐÞÝŸƒΰ]|[ìòùς].|^[ьъыЬЪЫ]|.[ЬЭЮЯ][а-я]", word))
