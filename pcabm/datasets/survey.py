"""A simulated survey of three school classes, laid out as an online form exports it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm.io import Upload, read_network
from pcabm.network import Network

_NAMES = {
    "girl": "Aisha Alma Bea Carmen Chloe Dana Elif Emma Farah Freya Grace Hana Ines Iris Jade "
    "Keira Lena Lucia Maya Mei Nadia Noor Olga Priya Rosa Sara Tess Uma Vera Zoe",
    "boy": "Adam Amir Ben Carlos Dev Diego Emil Femi Finn Hugo Ivan Jonas Kai Kofi Leo Luca Malik "
    "Mateo Nico Omar Oscar Pavel Ravi Sam Theo Tomas Umar Viktor Yusuf Zane",
}
_CLASSES = ("9A", "9B", "9C")
_CLUBS = ("Band", "Drama", "Football")
_LOG_ODDS = {"class": 2.2, "gender": 0.8, "club": 1.8}  # of naming someone who shares it
# A pupil names so many friends.
_FEWEST = 4
_MOST = 8
_RETURNED = 1.5  # This is added to the log odds of naming someone who has already named you.


def survey_file() -> bytes:
    """The form's responses as CSV: a row for each pupil, with the friends that they ticked."""
    rng = np.random.default_rng(0)
    rows = [(name, gender) for gender, names in _NAMES.items() for name in names.split()]
    pupils, n = pd.DataFrame(rows, columns=["name", "gender"]), len(rows)
    pupils.insert(1, "class", rng.permutation(np.resize(_CLASSES, n)))
    pupils["club"] = rng.permutation(np.resize(_CLUBS, n))
    pupils = pupils.iloc[rng.permutation(n)].reset_index(drop=True)

    appeal = np.tile(rng.normal(0, 0.3, n), (n, 1))
    for column, effect in _LOG_ODDS.items():
        values = pupils[column].to_numpy(dtype=object)
        appeal += effect * (values[:, None] == values)
    np.fill_diagonal(appeal, -np.inf)
    answers = []
    for pupil in range(n):
        odds, number = np.exp(appeal[pupil]), rng.integers(_FEWEST, _MOST + 1)
        friends = rng.choice(n, number, replace=False, p=odds / odds.sum())
        appeal[friends, pupil] += _RETURNED
        answers.append(", ".join(sorted(pupils["name"][friends])))

    sent = pd.Timestamp("2026-03-02 09:00") + pd.to_timedelta(rng.integers(5, 60, n).cumsum(), "s")
    pupils.insert(0, "Timestamp", sent.strftime("%Y/%m/%d %H:%M:%S"))
    pupils["Who are your friends?"] = answers
    return str(pupils.to_csv(index=False, lineterminator="\r\n")).encode()


@checked
def class_survey(*, directed: bool = False) -> Network:
    """Simulated friendships among 60 pupils, read from a form's export. No real pupil is in it.

    Pupils mostly name classmates, then members of their own club, then those of their own gender.

    Parameters
    ----------
    directed : bool, default False
        Keep who named whom. Otherwise two pupils are tied if either named the other.

    Returns
    -------
    Network
        With the attributes ``class``, ``gender`` and ``club``.
    """
    network = read_network(Upload("class_survey.csv", survey_file()), directed=directed)
    nodes = network.nodes[["class", "gender", "club"]]
    return replace(network, nodes=nodes, name="Class survey (simulated)")
