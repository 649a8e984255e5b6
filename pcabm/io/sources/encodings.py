"""From bytes to text with plain line ends."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.io.report import Report, noting, using
from pcabm.io.sources.files import Upload, label_of, unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp1254", "cp850")
_OTHER_SCRIPTS = (
    *("cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874"),
    *("gb18030", "big5", "cp932", "euc_jp", "cp949"),
)
# Letters that Western text hardly uses, but which other Latin code pages turn into.
_RARE_LETTERS = "ŽŸƒªºµˆÐÞþð"
_SAMPLE = 2**16
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_FENCE = re.compile(r"\s*```\w*[ \t]*(\n.*\n)```\s*", re.DOTALL)


def decode(file: Upload, given: str | None) -> tuple[str, Report]:
    label, report = label_of(file), Report()
    encoding = given or _marked(file.data)
    utf8 = None if encoding and not _is_utf8(encoding) else _as_utf8(file.data)
    if utf8 is not None:
        encoding, (text, strays) = "utf-8", utf8
        if strays:
            report = noting(
                f"{label} has {count(strays, 'character')} saved in another text encoding than the "
                "rest, read as Western European (cp1252). If a name looks wrong, correct it in "
                "the file."
            )
    elif encoding:
        text = _strictly(file.data, encoding, label)
    else:
        encoding = _code_page(file.data, label)
        text = _strictly(file.data, encoding, label)
        words = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:_SAMPLE])
        example = f" (which gives {some(dict.fromkeys(words))})" if words else ""
        report = noting(
            f"{label} is not UTF-8, and was read as {encoding}{example}. If letters look wrong, "
            "choose another encoding."
        )
    head = text[:_SAMPLE]
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > max(4, len(head) // 20):
        raise unreadable(label, "not text in a known encoding")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise DataError(f"{label} is empty. Save or export it again.")
    if "\0" in text.rstrip("\0\n"):
        report += noting(
            f"Dropped the invisible NUL characters from {label}. IDs that differ only by them "
            "were read as one node."
        )
    fenced = _CODE_FENCE.fullmatch(text)
    return (fenced[1] if fenced else text).replace("\0", ""), report + using(encoding=encoding)


def _is_utf8(encoding: str) -> bool:
    return str(encoding).lower().replace("_", "-") in ("utf-8", "utf8", "utf-8-sig")


def _marked(data: bytes) -> str | None:
    """The encoding that the file itself shows, unless that is UTF-8."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and head[low::2].count(0) <= len(head) / 50:
            return encoding
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None


def _as_utf8(data: bytes) -> tuple[str, int] | None:
    """The text if it is UTF-8, and how many letters were pasted into it from a Windows file."""
    with suppress(UnicodeDecodeError):
        return data.decode(), 0
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    # Text in a two-byte code page is partly valid UTF-8 by chance, but its strays come in runs.
    if sound < strays or (sound < 10 * strays and re.search("[\udc80-\udcff]{2}", text)):
        return None
    return _STRAY_BYTE.sub(
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"), text
    ), strays


def _strictly(data: bytes, encoding: str, label: str) -> str:
    try:
        # Some codecs let through half characters, which nothing later could store.
        return data.decode(encoding).encode(errors="replace").decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DataError(
            f"{label}, line {line:,}: the text is not valid {encoding}, or is cut off. Choose "
            "another encoding, or save the file again as UTF-8."
        ) from None
    except (LookupError, ValueError, TypeError):
        raise DataError(
            f"{label}: '{encoding}' is not a known encoding. Try utf-8, utf-16 or cp1252."
        ) from None


def _code_page(data: bytes, label: str) -> str:
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(500), strict=False))
    # Statistical detection is unreliable on a few accented names, the commonest case.
    oddities = {}
    for encoding in _LATIN:
        with suppress(UnicodeDecodeError):
            oddities[encoding] = _oddities(sample.decode(encoding)[:_SAMPLE])
    latin = min(oddities, key=lambda encoding: oddities[encoding])
    high = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f].){2,}", sample)))
    if in_runs <= high / 3:
        return latin

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS)).best()
    if best is None:
        raise DataError(
            f"{label} is not text in an encoding that can be recognised. Choose its encoding, or "
            "save it as CSV in UTF-8."
        )
    return best.encoding


def _oddities(text: str) -> int:
    """How many non-ASCII characters are out of place in their word."""
    total = 0
    for found in re.finditer(r"[^\x00-\x7f]", text):
        at, character = found.start(), found[0]
        before, after = text[at - 1 : at], text[at + 1 : at + 2]
        if character.isalpha():
            total += character in _RARE_LETTERS or (character.isupper() and before.islower())
        elif character not in "’‘“”«»–—…°€£®™\xa0":
            total += before.isalpha() or after.isalpha()
        elif character not in "’–—\xa0":
            total += before.isalpha() and after.isalpha()
    return total
