"""Reading networks from files. The formats and rules are in docs/reference/formats.md."""

from pcabm.io.assembly.pair_sources import add_pairs
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question
from pcabm.io.reader import Reading, examine, read_network
from pcabm.io.sources.files import Upload

__all__ = [
    "Choice",
    "Question",
    "ReadOptions",
    "Reading",
    "Upload",
    "add_pairs",
    "examine",
    "read_network",
]
