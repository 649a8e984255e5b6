"""A small simulated school as the files that a teacher would upload, right, wrong and corrected."""

from itertools import combinations

import numpy as np
import pandas as pd

from pcabm.io import ReadOptions, Upload
from pcabm.recipes import edits
from pcabm.recipes.recipe import Recipe

NAMES = [
    "Amara",
    "Bruno",
    "Chiara",
    "Dmitri",
    "Eleni",
    "Farid",
    "Greta",
    "Hiroshi",
    "Ingrid",
    "Jamal",
    "Keiko",
    "Lorenzo",
    "Maren",
    "Nikolai",
    "Odile",
    "Pavel",
    "Quentin",
    "Rosalind",
    "Stefan",
    "Tamsin",
    "Ulrich",
    "Valeria",
    "Wendell",
    "Ximena",
]
PDF = Upload("letter.pdf", b"%PDF-1.4\n\x00\x01")
LETTER = Upload("letter.txt", b"Dear Sam\nmany thanks\nbest wishes\nyours truly\n")


def _file(name, table, separator=","):
    return Upload(name, table.to_csv(index=False, sep=separator).encode())


def tie_table(seed=0, names=NAMES):
    group = np.arange(len(names)) % 2
    chances = np.where(group[:, None] == group, 0.45, 0.04) * (1 - np.eye(len(names)))
    i, j = np.nonzero(np.random.default_rng(seed).random(chances.shape) < chances)
    return pd.DataFrame({"from": np.take(names, i), "to": np.take(names, j)})


def ties(misspelt=False, extra=0, seed=0, names=NAMES, name="edges.csv"):
    """``extra`` ties were forgotten at first."""
    table = tie_table(seed, names)
    if misspelt:
        table.loc[table.index[table["to"] == "Rosalind"][0], "to"] = "Rosalnd"
    return _file(name, table.iloc[: len(table) - 3 + extra])


def other_study():
    return ties(seed=1, names=[f"{name}son" for name in NAMES])


def node_table():
    at = np.arange(len(NAMES))
    columns = {"class": np.where(at < 16, "7a", "7b"), "room": at % 3 + 1, "age": 11 + at % 5 / 2}
    return pd.DataFrame({"id": NAMES} | columns | {"income": 20_000 + 7919 * (at * 5 % 13)})


def nodes(without=(), **changed):
    return _file("nodes.csv", node_table().drop(columns=list(without)).assign(**changed))


def german_nodes():
    """Decimal commas, and one age that was not given."""
    table = node_table()
    table["age"] = table["age"].map("{:.1f}".format).str.replace(".", ",")
    table.loc[5, "age"] = "k.A."
    return _file("nodes.csv", table, ";")


def distances(scale=1):
    rows = [(a, b, scale * (1 + len(a + b))) for a, b in combinations(NAMES, 2)]
    return _file("km.csv", pd.DataFrame(rows, columns=["source", "target", "km"]))


def recipe():
    """With an edit of every kind."""
    options = ReadOptions(
        directed=True, merge_names={"Rosalnd": "Rosalind"}, missing_codes={"age": ["k.A."]}
    )
    return Recipe(ties(misspelt=True), german_nodes(), options, (distances(),)).with_edits(
        edits.KeepLargest(),
        edits.Round("income", 1000),
        edits.SetType("room", "category"),
        edits.AddLogarithm("km"),
        edits.KeepOnly("class", ("7a",)),
        edits.AddGroups("seat", dict.fromkeys(NAMES[:7], "front"), "other"),
    )
