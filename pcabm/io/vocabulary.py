"""The names that people give to columns and sheets. They only ever break a tie."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import product


def _words(text: str) -> list[str]:
    return text.split()


# Each list is in order of preference.
_SOURCES = _words(
    "source src from ego sender origin orig tail exporter respondent nominator citing follower "
    "caller quelle von origen origem origine de desde fuente sorgente bron van источник 源 起点"
)
_TARGETS = _words(
    "target tgt trg dst dest destination to alter receiver recipient head importer nominee "
    "cited followee followed callee friend ziel nach destino cible vers hasta para destinazione "
    "doel naar цель 目标 终点"
)
WEIGHTS = _words(
    "weight weights edgeweight tieweight wt wgt w gewicht poids peso waga вес 权重 value count "
    "counts strength tiestrength frequency freq flow flows n tie ties edge link connected trade "
    "volume amount intensity contacts interactions messages emails calls duration anzahl wert"
)
_NOT_WEIGHTS = _words(
    "row no nr time timestamp t date datetime year month day week period wave layer start end "
    "type kind group class color colour rank order book season distance dist km edgebetweenness"
)
_IDS = _words(
    "id ids node nodeid nodename vertex vertexid vertexname vertexnames name names label index "
    "key actor identifier nom nombre nome knoten edgeid"
)
_KINDS = _words(
    "person people student pupil author user member employee child country character firm company"
)
_RELATIVES = _words(
    "teacher mentor mentee advisor advisee colleague partner coauthor manager parent neighbour"
)
EDGE_SHEETS = _words("edges edge edgelist ties links arcs relations network matrix adjacency")
NODE_SHEETS = _words("nodes node nodelist vertices attributes attrs actors people metadata")
RELATIONS = _words("layer relation relationship wave")
TIMES = _words("wave year period round time t semester term month season welle jahr année año")
GROUPS = _words(
    "class classroom group school village team site cohort section department unit klasse classe "
    "clase klas turma gruppe groupe grupo dorf"
)
TOTALS = _words("total totals grandtotal sum summe gesamt totale totaal 合计")
YES = _words("true yes ja oui sí si sim tak да 是 はい")
NO = _words("false no nein non não nee nej nie нет 否 いいえ")
# What a box that is ticked, or left empty, may hold.
TICKED = [*YES, *_words("1 y x checked selected present attended ✓ ✔ ☑")]
UNTICKED = [*NO, *_words("0 n unchecked absent - ✗ ☐"), "not selected"]
_FILLERS = ("", "id", "node", "nodeid", "name", "vertex", "index", "code", "label")
_END_RANKS = [
    {
        spelling: rank
        for rank, (stem, filler) in enumerate(product(known, _FILLERS))
        for spelling in (stem + filler, filler + stem)
    }
    for known in (_SOURCES, _TARGETS)
]


@lru_cache(maxsize=10_000)
def word(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def parts(name: str) -> list[str]:
    """'FromNodeId' and 'from_node_id' as from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def end_columns(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns named as a source, and those named as a target, the likeliest first."""
    words = [word(name) for name in names[:200]]
    sources, targets = (
        [at for _, at in sorted((ranks[one], at) for at, one in enumerate(words) if one in ranks)]
        for ranks in _END_RANKS
    )
    return sources, targets


def twin_columns(names: Sequence[str], *, only_two: bool = False) -> list[tuple[int, int]]:
    """Two columns named alike but for a mark of their end: id_1 and id_2, iso_o and iso_d.

    With ``only_two``, the first two of a longer series are not twins.
    """
    marks = [("1", "2"), ("a", "b"), ("i", "j"), ("o", "d"), ("u", "v"), ("from", "to")]
    split = [parts(name) for name in names[:200]]
    return [
        (first, split.index([*name[:-1], other]))
        for first, name in enumerate(split)
        for mark, other in marks
        if name[-1:] == [mark] and name != ["1"] and [*name[:-1], other] in split
        if not (only_two and [*name[:-1], "3"] in split)
    ]


def names_both_ends(names: Sequence[str]) -> bool:
    stems = (parts(names[first])[:-1] for first, _ in twin_columns(names, only_two=True))
    return all(end_columns(names)) or any(stem and is_id_name(stem[-1]) for stem in stems)


def is_id_name(name: str) -> bool:
    return word(name) in _IDS or parts(name)[-1:] == ["id"]


def names_own_id(name: str) -> bool:
    """Whether a heading names a row's own node, as 'pupil no' does and 'partner_id' does not."""
    words = set(parts(name))
    is_relative = not words.isdisjoint([*_RELATIVES, *_TARGETS])
    return not is_relative and (is_id_name(name) or not words.isdisjoint([*_KINDS, *_SOURCES]))


def is_role(name: str) -> bool:
    """Whether a word names a kind of node, as column names do, and not one node."""
    return word(name) in (*_SOURCES, *_TARGETS, *_IDS, *_KINDS, *_RELATIVES)


def names_one_of(name: str, words: Sequence[str]) -> bool:
    """Whether a heading is one of the words, with at most a mark such as 'id' or 'no' beside it."""
    own = [part for part in parts(name) if part not in (*_FILLERS, "no", "nr", "number")]
    return len(own) == 1 and own[0] in words


def cannot_be_weight(name: str) -> bool:
    return word(name) in ("", *_NOT_WEIGHTS) or is_id_name(name)
