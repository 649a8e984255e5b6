"""Small pieces of wording shared by messages."""

import difflib
from collections.abc import Container, Iterable, Sequence
from itertools import islice, takewhile


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 node', '1,200 nodes'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(items: Iterable[object], limit: int = 3) -> str:
    """The first few items, quoted, with an ellipsis when there are more."""
    first = list(islice(items, limit + 1))
    shown = ", ".join(f"'{shorten(str(item))}'" for item in first[:limit])
    return shown + (", …" if len(first) > limit else "")


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def capitalised(text: str) -> str:
    """With a capital first letter. Unlike ``str.capitalize``, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def is_word(value: str) -> bool:
    """Whether a value means something without its attribute, unlike "2", "F" or "yes"."""
    return sum(map(str.isalpha, value)) >= 3 and value.lower() not in ("yes", "true", "false")


def percent(share: float) -> str:
    """A whole percentage, which is 100% only for all and 0% only for none."""
    if 0 < share <= 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def listing(items: Iterable[object], last: str = "and") -> str:
    """'a', 'a and b', 'a, b and c'."""
    words = [str(item) for item in items]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def suggest(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_lower = {str(option).lower(): str(option) for option in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    listed = f"Choose from {some(by_lower.values(), 12)}" if by_lower else "There are none"
    return listed if listed.endswith("…") else f"{listed}."


def level_name(value: object) -> str:
    """An attribute's value as people write it: 7, not 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += " (pcabm)"
    return name


def common_start(sequences: Iterable[Sequence[str]]) -> list[str]:
    """The letters or words with which all of these begin."""
    columns = zip(*sequences, strict=False)
    return [alike[0] for alike in takewhile(lambda items: len(set(items)) == 1, columns)]
