"""A short name for each community, from its traits or else its most central member."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import pandas as pd

from pcabm._text import capitalised, is_word, listing, shorten
from pcabm.covariates.defaults import coordinates
from pcabm.network import Network

# These are a share of the members, and its lead over the others.
_MOSTLY = 0.6
_CLEAR_LEAD = 0.25
# A value that is the name alone has these shares, each way round.
_ALL = 0.95
_COVER = 0.75
# A lower-case word is the name alone only if this share of the members have it.
_EXACTLY = 0.98
# A name lists at most this many values of an attribute.
_MOST_VALUES = 3
_RANGE_DISCOUNT = 0.8  # A category makes a better name than a range of numbers that fits as well.
_VALUE_WIDTH = 24


def propose_names(
    traits: pd.DataFrame,
    sizes: pd.Series,
    leaders: Mapping[int, str],
    network: Network,
    given: Mapping[int, str],
) -> dict[int, str]:
    """The given names, and for each other community the first of its options that is its own.

    One that has neither a trait nor a leader to be named after goes by its number.
    """
    # Nobody knows a place by its latitude.
    traits = traits[~traits["attribute"].isin(coordinates(network) or ())]
    shared = traits.drop_duplicates(["attribute", "value"])["value"].value_counts()
    options = {
        int(c): [
            *_by_traits(traits[traits["community"] == c], size, shared),
            _by_leader(c, size, leaders),
        ]
        for c, size in sizes.items()
    }
    names = {c: given.get(c) or found[0] for c, found in options.items()}
    for c in options.keys() - given.keys():
        options[c].append(f"{options[c][-1]} ({c})")
    for step in range(1, max(map(len, options.values()))):
        uses = Counter(names.values())
        for c, found in options.items():
            if uses[names[c]] > 1 and c not in given:
                names[c] = found[min(step, len(found) - 1)]
    return names


def _by_leader(community: int, size: int, leaders: Mapping[int, str]) -> str:
    if (leader := leaders.get(community)) is None:
        return f"Community {community}"
    leader = f"node {leader}" if leader.isdigit() else shorten(leader, _VALUE_WIDTH)
    return capitalised(leader) if size == 1 else f"Around {leader}"


def _by_traits(traits: pd.DataFrame, size: int, shared: pd.Series) -> Iterator[str]:
    """Names for one community, each more particular than the last."""
    scored = [_phrase(rows, size, shared) for _, rows in traits.groupby("attribute", sort=False)]
    phrases = sorted(filter(None, scored), reverse=True, key=lambda phrase: phrase[0])
    yield from (name for _, name, _ in phrases[:1])
    yield from (f"{phrases[0][1]}, {words}" for _, _, words in phrases[1:2])


def _phrase(rows: pd.DataFrame, size: int, shared: pd.Series) -> tuple[float, str, str] | None:
    """From one attribute's traits: a score, a name, and the words that follow another name."""
    rows = rows.sort_values("nodes", ascending=False, kind="stable").head(_MOST_VALUES)
    # Members without a value count against "mostly".
    reached = rows["nodes"].cumsum() >= _MOSTLY * size
    if not reached.any():
        return None
    # Further values join while each is a sizeable part, so that none is passed over unfairly.
    rows = rows[~reached.shift(fill_value=False) | (rows["nodes"] >= rows["nodes"].max() / 3)]
    share, elsewhere = rows["nodes"].sum() / size, rows["elsewhere"].sum()
    if share - elsewhere < _CLEAR_LEAD:
        return None
    attribute, is_range = (
        shorten(str(rows["attribute"].iloc[0]), _VALUE_WIDTH),
        rows["is_range"].any(),
    )
    in_order = sorted(rows["value"], key=lambda value: value.zfill(20 * value.isdigit()))
    values = listing(shorten(value, _VALUE_WIDTH) for value in in_order)
    stands_alone = not is_range and all(is_word(v) and shared[v] == 1 for v in rows["value"])
    words = values if stands_alone else f"{attribute} {values}"
    score = (share - elsewhere) * (_RANGE_DISCOUNT if is_range else 1) * 0.9 ** (len(rows) - 1)
    # A proper name, such as a conference's, needs no heading.
    is_proper = stands_alone and not values[0].islower()
    fits_ill = share < _ALL or rows["cover"].min() < _COVER
    if fits_ill or (stands_alone and not is_proper and share < _EXACTLY):
        return score, f"{'All' if share == 1 else 'Mostly'} {words}", words
    return score, values if is_proper else f"{capitalised(attribute)}: {values}", words
