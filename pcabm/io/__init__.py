"""Reading networks from files. The formats and rules are in docs/data.md."""

from pcabm.io.options import ReadOptions
from pcabm.io.pair_sources import add_pairs
from pcabm.io.reader import Reading, examine, read_network
from pcabm.io.sources import Upload

__all__ = ["ReadOptions", "Reading", "Upload", "add_pairs", "examine", "read_network"]
