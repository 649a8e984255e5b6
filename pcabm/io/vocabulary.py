"""The names that people give to columns and sheets."""

from __future__ import annotations

import re
import unicodedata


def _words(text: str) -> list[str]:
    return text.split()


_SOURCES = _words(
    "source src from ego sender origin orig tail exporter respondent nominator citing follower "
    "caller quelle von origen origem origine de desde fuente sorgente bron van источник 源 起点"
)
_TARGETS = _words(
    "target tgt trg dst dest destination to alter receiver recipient head importer nominee "
    "cited followee followed callee friend ziel nach destino cible vers hasta para destinazione "
    "doel naar цель 目标 终点"
)
# In order of preference.
WEIGHTS = _words(
    "weight weights edgeweight tieweight wt wgt w gewicht poids peso waga вес 权重 value count "
    "counts strength tiestrength frequency freq flow flows n tie ties edge link connected trade "
    "volume amount intensity contacts interactions messages emails calls duration anzahl wert"
)
_NOT_WEIGHTS = _words(
    "id edgeid key index row no nr time timestamp t date datetime year month day week wave period "
    "start end layer type kind relation group class label color colour sign rank order book "
    "season distance dist km"
)
_IDS = _words(
    "id ids node nodeid nodename vertex vertexid vertexname vertexnames name names label index "
    "key actor identifier nom nombre nome knoten"
)
_ROLES = _words(
    "person people student pupil teacher mentor mentee advisor advisee colleague partner author "
    "coauthor user member employee manager parent child country character firm company neighbour"
)
_PEOPLE = _words(
    "person people individual participant respondent ego name member user student pupil child "
    "employee worker author actor director player woman women man men attendee customer legislator"
)
# Each of these is a kind of its own, apart from people and from the others.
_KINDS = _words(
    "event meeting party session conference activity group club team committee board project "
    "organization organisation org company firm institution affiliation school class course paper "
    "article publication book journal movie film song item product bill topic tag keyword word "
    "document thread forum repo repository place location venue site teacher doctor patient plant "
    "pollinator species host parasite gene disease drug"
)
EDGE_SHEETS = _words("edges edge edgelist ties links arcs relations network matrix adjacency")
NODE_SHEETS = _words("nodes node nodelist vertices attributes attrs actors people metadata")
RELATIONS = _words("layer relation relationship interaction wave")
TOTALS = _words("total totals grandtotal sum summe gesamt totale totaal 合计")


def word(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def parts(name: str) -> list[str]:
    """'FromNodeId' and 'from_node_id' as from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def end_columns(names: tuple[str, ...] | list[str]) -> tuple[int | None, int | None]:
    """The columns named as the source and the target."""
    return _named(names, _SOURCES), _named(names, _TARGETS)


def _named(names: tuple[str, ...] | list[str], known: list[str]) -> int | None:
    fillers = ("", "id", "node", "nodeid", "name", "vertex", "index", "code", "label")
    words = [word(name) for name in names[:200]]
    for stem in known:
        for filler in fillers:
            for spelling in (stem + filler, filler + stem):
                if spelling in words:
                    return words.index(spelling)
    return None


def twin_columns(names: tuple[str, ...] | list[str]) -> list[tuple[int, int]]:
    """Columns named alike but for a mark of which end they are: id_1 and id_2, iso_o and iso_d."""
    marks = [("1", "2"), ("a", "b"), ("i", "j"), ("o", "d"), ("u", "v"), ("from", "to")]
    split = [parts(name) for name in names[:200]]
    return [
        (first, split.index([*name[:-1], other]))
        for first, name in enumerate(split)
        for mark, other in marks
        if name[-1:] == [mark] and name != ["1"] and [*name[:-1], other] in split
    ]


def is_id_name(name: str) -> bool:
    return word(name) in _IDS or parts(name)[-1:] == ["id"]


def is_role(name: str) -> bool:
    """Whether a word names a kind of node, as column names do, and not one node."""
    return word(name) in (*_SOURCES, *_TARGETS, *_IDS, *_ROLES)


def are_two_kinds(first: str, second: str) -> bool:
    """Whether two columns name different kinds of thing: 'person_id' and 'Events'."""
    ours, theirs = _kinds(first), _kinds(second)
    return bool(ours and theirs and ours.isdisjoint(theirs))


def _kinds(name: str) -> set[str]:
    stems = {*parts(name), word(name).removesuffix("id")}
    stems |= {stem.removesuffix("s") for stem in stems}
    return stems.intersection(_KINDS) or ({"person"} if stems.intersection(_PEOPLE) else set())


def cannot_be_weight(name: str) -> bool:
    return word(name) in ("", *_NOT_WEIGHTS) or is_id_name(name)
