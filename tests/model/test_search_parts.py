"""Each part of the search and of the ladder earns its place: results are worse without it.

The parts overlap on purpose, so some are tried with those that could stand in for them off.
"""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pytest
from planted import school_class

import pcabm
from pcabm.datasets import flights, football, karate, les_miserables, school
from pcabm.model.search import starts, tuning
from pcabm.model.search.ladder import LadderSearch
from pcabm.model.search.multistart import Search
from pcabm.model.search.partition import Partition
from pcabm.model.search.starts import Starts


def nothing(*_):
    return ()


def cut_by(attempt, pieces=Starts._pieces):
    return lambda self, _: pieces(self, attempt)


def with_heavy_weights_only(self, *arguments, make=LadderSearch.__init__):
    make(self, *arguments)
    self._schedule = self._schedule[-1:]


SWITCHES = {
    "leading": (Starts, "leading", nothing),
    "merged": (Starts, "merged", nothing),
    "second merges": (tuning, "MERGES_KEPT", 1),
    "random merges": (tuning, "MERGE_RESTARTS", 0),
    "paper": (Starts, "papers", nothing),
    "avoiding": (Starts, "avoiding", nothing),
    "unconfounded": (Starts, "unconfounded", nothing),
    "soft EM": (starts, "soften", lambda problem, exposure, labels, *_: labels),
    "exact gains": (Partition, "refitted_gains", lambda p, _: (np.arange(1), np.zeros((p.k, 1)))),
    "refits": (tuning, "REFITS", 0),
    "recombination": (Starts, "recombined", nothing),
    "cuts along rivals": (Starts, "_pieces", cut_by(0)),
    "cuts along the embedding": (Starts, "_pieces", cut_by(1)),
    "fresh starts": (Starts, "jittered", nothing),
    "jitter": (tuning, "JITTER", (1, 1)),
    "losing moves": (tuning, "MOST_LOGIT_TRIALS", 0),
    "low levels": (LadderSearch, "_search_coarse_levels", nothing),
    "leaps": (LadderSearch, "_leap", nothing),
    "halving": (LadderSearch, "_grow", lambda self: self._best),
    "single splits": (LadderSearch, "_ascend", nothing),
    "fresh cuts": (LadderSearch, "_recombine", nothing),
    "polishing": (LadderSearch, "_polish", nothing),
    "light weights": (LadderSearch, "__init__", with_heavy_weights_only),
}
SIDE = ["paper", "avoiding", "unconfounded"]
LATER = [*SIDE, "recombination", "fresh starts"]
STEPS = ["leaps", "halving", "single splits"]
DISTANCE, CORRECTED = ["logdistance(latitude, longitude)"], {"degree_corrected": True}
TRAFFIC = [*DISTANCE, "logsum(strength)"]


def simulated(truth):
    return truth.network, truth.covariates


def planted(n, k, ratio, degree=14, seed=0):
    return simulated(pcabm.simulate.planted(n, k=k, ratio=ratio, mean_degree=degree, seed=seed))


def confounded():
    return simulated(pcabm.simulate.confounded(300, r=0.8, seed=1))


def worth(part, others, seeds, score):
    """What the part adds to a score, on average over the seeds."""

    def without(parts):
        with ExitStack() as stack:
            for name in parts:
                stack.enter_context(patch.object(*SWITCHES[name]))
            return [score(seed) for seed in range(seeds)]

    pairs = zip(without(others), without([*others, part]), strict=True)
    return np.mean([np.nanmean(on - off) for on, off in pairs])


# By part: the network and terms, the settings, what else is off, the seeds and the least gain.
SEARCHES = {
    "leading": (lambda: planted(600, 3, 3), {"k": 3}, LATER, 4, 5),
    "merged": (lambda: (les_miserables(), []), {"k": 6}, LATER, 2, 10),
    "second merges": (lambda: (flights(), DISTANCE), CORRECTED, [], 3, 1000),
    "random merges": (lambda: (karate(), []), {"k": 3}, LATER, 4, 5),
    "paper": (lambda: planted(400, 2, 0.1), {}, ["merged", "soft EM", *LATER[1:]], 2, 50),
    "avoiding": (lambda: planted(400, 2, 0.3, 12), {}, [], 2, 20),
    "unconfounded": (confounded, {}, [], 2, 10),
    "soft EM": (lambda: planted(600, 3, 3), {"k": 3}, [], 2, 5),
    "exact gains": (lambda: (school(), ["same(school)", "absdiff(grade)"]), {"k": 4}, [], 2, 3),
    "refits": (lambda: (les_miserables(), []), {"k": 8} | CORRECTED, [], 1, 1),
    "recombination": (lambda: planted(600, 3, 3), {"k": 3}, [], 3, 0.5),
    "cuts along rivals": (lambda: planted(600, 5, 4.5), {"k": 5}, [], 4, 0.2),
    "cuts along the embedding": (
        lambda: (flights(), TRAFFIC),
        {"k": 3},
        LATER[-1:] + SIDE,
        2,
        1000,
    ),
    "fresh starts": (lambda: (flights(), TRAFFIC), {}, LATER[:-1], 3, 1000),
    "jitter": (lambda: (flights(), TRAFFIC), {}, LATER[:-1], 3, 1000),
}
LADDERS = {
    "low levels": (confounded, {}, [], 1, 10),
    "leaps": (lambda: planted(300, 5, 0.01, 40), {}, [], 1, 50),
    "halving": (lambda: (flights(), []), CORRECTED, ["leaps"], 2, 2),
    "single splits": (lambda: planted(500, 2, 2.6, seed=2), {}, [], 2, 2),
    "fresh cuts": (lambda: (school(), []), CORRECTED, [*STEPS, "polishing"], 2, 3),
    "polishing": (lambda: (football(), []), {}, [*STEPS, "fresh cuts"], 2, 0.5),
    "light weights": (lambda: (flights(), []), CORRECTED, [], 2, 2),
}


@pytest.mark.parametrize("part", SEARCHES)
def test_the_search_is_likelier_with_each_part(part):
    make, settings, others, seeds, least = SEARCHES[part]
    model = make()
    gain = worth(
        part, others, seeds, lambda s: pcabm.fit(*model, **settings, seed=s).log_likelihood
    )
    assert gain > least


@pytest.mark.parametrize("part", LADDERS)
def test_the_ladder_has_better_evidence_with_each_part(part):
    make, settings, others, seeds, least = LADDERS[part]
    model = make()
    gain = worth(
        part, others, seeds, lambda s: pcabm.ladder(*model, **settings, seed=s).table["evidence"]
    )
    assert gain > least


def test_the_logit_model_gains_from_trying_moves_that_seem_to_lose():
    def evidence(seed):
        return pcabm.fit(school_class(seed), ["same(sex)"], 3, family="logit").evidence

    assert worth("losing moves", [], 3, evidence) > 0.2


def climbs(*arguments):
    """A fit, and how many starts it climbed from."""
    with patch.object(Search, "_refine", autospec=True, side_effect=Search._refine) as refine:
        return pcabm.fit(*arguments), refine.call_count


def test_a_search_for_two_communities_ends_early_once_its_starts_agree(monkeypatch):
    model = school(), ["same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"]
    quick, few = climbs(*model)
    monkeypatch.setattr(Search, "_is_confirmed", False)
    full, many = climbs(*model)
    assert few < many / 2 and quick.log_likelihood > full.log_likelihood - 2


def test_a_large_network_is_climbed_once_if_its_first_starts_agree(monkeypatch):
    monkeypatch.setattr(tuning, "LARGE_STEP_NS", 0)
    fit, number = climbs(*planted(2000, 3, 8), 3)
    assert number == 1 and pcabm.attribute_agreement(fit).loc["community", "ari"] > 0.95
