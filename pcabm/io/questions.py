"""Readings that compete, put to the user with the options that select each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pcabm._text import count
from pcabm.errors import DataError

MOST_CHOICES = 8


@dataclass(frozen=True)
class Choice:
    """One way to read a file.

    Attributes
    ----------
    description : str
        The reading in plain words.
    options : mapping
        The keywords of :func:`pcabm.read_network` that select it.
    n_nodes, n_ties : int or None
        What it gives. None if it leads to another question, or was not tried on a large file.
    examples : tuple of str
        A few of its ties, such as ``"Ada → Bo"``.
    """

    description: str
    options: Mapping[str, Any]
    n_nodes: int | None = None
    n_ties: int | None = None
    examples: tuple[str, ...] = ()

    @property
    def counts(self) -> str:
        """The numbers of nodes and ties in words, or nothing if they are not known."""
        if self.n_nodes is None or self.n_ties is None:
            return ""
        return f"{count(self.n_nodes, 'node')}, {count(self.n_ties, 'tie')}"

    def __str__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{self.description}{f' ({self.counts})' if self.counts else ''}: {keywords}"


@dataclass(frozen=True)
class Question:
    """Something that only the file's owner can settle.

    Attributes
    ----------
    text : str
        What is in doubt.
    choices : tuple of Choice
        The readings to choose from.
    """

    text: str
    choices: tuple[Choice, ...]

    def __str__(self) -> str:
        return "\n".join([self.text, *(f"- {choice}" for choice in self.choices)])


class Undecided(DataError):
    """No reading wins clearly, so none is returned."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self.question = question
