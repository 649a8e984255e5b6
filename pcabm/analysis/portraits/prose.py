"""Portraits in sentences, for the app and the report."""

from __future__ import annotations

import pandas as pd

from pcabm._text import count, listing, percent, shorten
from pcabm.analysis.portraits.describing import Portraits
from pcabm.analysis.portraits.pattern import ACTIVITY, COMMUNITIES, REST
from pcabm.analysis.verdict import MOSTLY_KNOWN
from pcabm.covariates.spelling import term_words
from pcabm.model.results.fitted import part_names_of, wording_of
from pcabm.model.results.views import is_divided
from pcabm.network_views import has_weights

_LISTED_TRAITS = 5
_LISTED_OTHERS = 2
_SURE = 0.95
_PARTS = {ACTIVITY: "Activity of each node", COMMUNITIES: "Communities", REST: "Unexplained"}


def size_in_words(portraits: Portraits, community: int) -> str:
    row = portraits.communities.loc[community]
    return f"{count(row['nodes'], 'node')}, {percent(row['share'])} of those fitted"


def sketch(portraits: Portraits, community: int) -> dict[str, list[str]]:
    """What there is to say of one community, by heading."""

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["community"] == community]

    parts = {
        "Set apart by": _traits(portraits, own(portraits._traits)),
        "Most central": [", ".join(shorten(name, 40) for name in own(portraits.central)["name"])],
        "Most doubtful": _doubts(portraits, own(portraits.doubtful)),
        "Ties, as a multiple of those expected": _ties(
            portraits, own(portraits.between), community
        ),
    }
    return {heading: lines for heading, lines in parts.items() if lines}


def _traits(portraits: Portraits, traits: pd.DataFrame) -> list[str]:
    fit = portraits._fit
    lines = [
        f"{shorten(str(row.attribute), 40)} {shorten(row.value, 40)}: {percent(row.share)} here, "
        f"{percent(row.elsewhere)} elsewhere"
        + (
            f" (only {row.known:,} here have a value)"
            if row.known < MOSTLY_KNOWN * fit.sizes[row.community]
            else ""
        )
        for row in traits.head(_LISTED_TRAITS).itertuples()
    ]
    has_any = is_divided(fit) and not fit.network.nodes.columns.empty
    return lines or (["No attribute, beyond what chance would give"] if has_any else [])


def _doubts(portraits: Portraits, members: pd.DataFrame) -> list[str]:
    if not is_divided(portraits._fit):
        return []
    unsure = members[members["certainty"] < _SURE].head(3)
    if len(unsure):
        return [
            f"{shorten(row.name, 40)}: {percent(row.certainty)} sure, or else "
            f"“{portraits.names[row.rival]}”"
            for row in unsure.itertuples()
        ]
    outward = members[members["inside"] < 0.5].head(3)
    if outward.empty or portraits._fit.network.two_mode:
        return (
            [f"None: all are at least {_SURE:.0%} sure"]
            if members["certainty"].notna().all()
            else []
        )
    return [f"{listing(shorten(name, 40) for name in outward['name'])}, with most ties outside"]


def _times(ratio: float) -> str:
    return "none" if ratio == 0 else f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def _ties(portraits: Portraits, between: pd.DataFrame, community: int) -> list[str]:
    if not is_divided(portraits._fit):
        return []
    inside, others = between["other"] == community, between[between["other"] != community]
    lines = [f"Inside: {_times(ratio)}" for ratio in between.loc[inside, "ratio"]]
    verb = "sent to" if portraits._fit.network.directed else "with"
    for tendency, word, rows in (("more", "More", others), ("less", "Fewer", others[::-1])):
        rows = rows[rows["tendency"] == tendency]
        named = [
            f"“{portraits.names[row.other]}” ({_times(row.ratio)})"
            for row in rows.head(_LISTED_OTHERS).itertuples()
        ]
        rest = [count(len(rows) - len(named), "other")] if len(rows) > len(named) else []
        if named:
            lines.append(f"{word} {verb} {listing([*named, *rest])}")
    return lines


def tables_in_words(portraits: Portraits) -> dict[str, pd.DataFrame]:
    """The portraits' tables by title, with each community's name in place of its number."""
    tables = {
        "Traits": portraits.traits.set_index("community").rename(index=portraits.names),
        "Members": portraits.members.rename_axis("id"),
        "Ties between communities": portraits.between.set_index("community").rename(
            index=portraits.names
        ),
    }
    return {
        title: table.assign(
            **{
                c: table[c].map(portraits.names)
                for c in ("community", "rival", "other")
                if c in table
            }
        )
        for title, table in tables.items()
    }


def explained_in_words(portraits: Portraits) -> pd.Series:
    """The shares of the pattern, under their names for readers."""
    shares = portraits.explained
    terms = term_words(shares.index.difference(list(_PARTS)), portraits._fit.network)
    return shares.rename(terms | _PARTS)


def pattern_sentence(portraits: Portraits) -> str:
    shares = portraits.explained
    parts = {
        "the nodes' activity": shares.get(ACTIVITY),
        "the covariates": shares.drop(list(_PARTS), errors="ignore").sum(min_count=1),
        "the communities": shares[COMMUNITIES] if is_divided(portraits._fit) else None,
    }
    found = [f"{percent(share)} by {part}" for part, share in parts.items() if pd.notna(share)]
    if not (found and shares.any()):
        return "Nothing in this model explains why some pairs are tied more than others."
    rests = {"tie": "which particular pairs are tied", "amount": "how much each tie weighs"}
    rest = listing(rests[part] for part in part_names_of(portraits._fit))
    return (
        f"Of the pattern of ties, {listing(found).replace(' by ', ' is explained by ', 1)}. The "
        f"rest is {rest}, and much of that is chance."
    )


def pairs_in_words(portraits: Portraits, pairs: pd.DataFrame) -> pd.DataFrame:
    """Surprising or missing ties as a table for readers, with each end's community."""
    fit, table = portraits._fit, {}
    ends = ("From", "To") if fit.network.directed else ("Node", "Other node")
    for heading, end in zip(ends, ("source", "target"), strict=True):
        table[heading] = pairs[f"{end}_name"].to_numpy()
    communities = (
        fit.labels[list(pairs[end])].map(portraits.names) for end in ("source", "target")
    )
    table["Communities"] = [
        a if a == b else f"{a} / {b}" for a, b in zip(*communities, strict=True)
    ]
    if "weight" in pairs and has_weights(fit.network):
        table["Weight"] = pairs["weight"].to_numpy()
    if "relation" in pairs:
        table["Wave" if fit.network.waves else "Relation"] = pairs["relation"].to_numpy()
    table[wording_of(fit).mean] = pairs["expected"].to_numpy()
    return pd.DataFrame(table).set_index(ends[0])
