"""Progress callbacks. One that raises cancels the work."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and what is being done."""


def silent(share: float, message: str) -> None:
    """The callback of a caller who gave none."""


def stage(progress: Progress, start: float, end: float, label: str | None = None) -> Progress:
    """A callback for a part of the work that runs from ``start`` to ``end`` of the whole."""
    return lambda share, message: progress(start + share * (end - start), label or message)


def nth(progress: Progress, index: int, total: int, label: str) -> Progress:
    """A callback for one of ``total`` equal parts."""
    return stage(progress, index / total, (index + 1) / total, label)
