"""How well the search for other structures finds what was planted, and how long it takes.

Run: python benchmarks/structures.py [planted] [real] [steady] [speed] [--networks 100]
"""

from __future__ import annotations

import argparse
import sys
import time
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import reference
from planted_structures import closest, crossing, nested, two_mode_crossing

import pcabm
from pcabm.analysis.agreement import agreement
from pcabm.datasets.examples import EXAMPLES

OPTIONS = {"degree_corrected": True, "family": "auto"}
FOUND, SAME = 0.85, 0.7  # These are ARIs.


def has_each(found, truths):
    return all(closest(found, truth) >= FOUND for truth in truths)


def has_both_nested(found, truths):
    coarse, fine = (np.argmax([closest([fit], truth) for fit in found]) + 1 for truth in truths)
    return has_each(found, truths) and found.table.loc[fine, "nested_in"] == str(coarse)


def has_only_it(found, truths):
    return len(found) == 1 and closest(found, truths[0]) >= SAME


def is_empty(found, _):
    return len(found) == 0


PLANTED = {
    "two crossing, equal": (partial(crossing, 300, [4, 4]), has_each),
    "two crossing, unequal": (partial(crossing, 300, [8, 3]), has_each),
    "three crossing": (partial(crossing, 400, [4, 4, 4]), has_each),
    "four nested in two": (partial(nested, 300), has_both_nested),
    "one, of four, with hubs": (partial(crossing, 300, [6], ks=[4], activity_sd=0.5), has_only_it),
    "none": (partial(crossing, 300, [1]), is_empty),
}
# These get a fifth as many networks.
FURTHER = {
    "two crossing, very unequal": (partial(crossing, 300, [15, 3]), has_each),
    "three crossing, unequal": (partial(crossing, 400, [8, 4, 3]), has_each),
    "two crossing, of three each": (partial(crossing, 300, [5, 5], ks=[3, 3]), has_each),
    "two crossing, directed": (partial(crossing, 300, [4, 4], degree=10, directed=True), has_each),
    "two crossing, two modes": (partial(two_mode_crossing, 300), has_each),
    "one, of two communities": (partial(crossing, 300, [4]), has_only_it),
    "none, sparse, with hubs": (partial(crossing, 300, [1], degree=6, activity_sd=0.5), is_empty),
}


def trial(make, judge, seed):
    network, truths = make(seed)
    found = pcabm.alternatives(network, seed=seed, **OPTIONS)
    return judge(found, truths), len(found)


def planted(networks):
    for name, case in (PLANTED | FURTHER).items():
        seeds = range(1000, 1000 + (networks if name in PLANTED else networks // 5))
        passed, lengths = np.transpose(Parallel(-1)(delayed(trial)(*case, s) for s in seeds))
        print(f"{name}: {passed.sum()} of {len(seeds)}; {lengths.mean():.2f} listed", flush=True)


def best_named(found, network, attribute):
    named = (
        fit for fit, name in zip(found, found.table["follows"], strict=True) if name == attribute
    )
    return max((agreement(fit.labels, network.nodes[attribute]).ari for fit in named), default=0)


def least_ari(*both):
    """How well the worst matched of the first three structures is matched in the other list."""
    return min(closest(b[:3], fit.labels) for a, b in (both, both[::-1]) for fit in a[:3])


def real():
    cases = {"school example": (pcabm.datasets.school(), ["school", "ethnicity"])}
    if reference.DATA.is_dir():
        cases["law_firm"] = reference.case("law_firm")[0], ["office", "practice"]
    for name, (network, attributes) in cases.items():
        lists = Parallel(-1)(
            delayed(pcabm.alternatives)(network, seed=s, **OPTIONS) for s in range(10)
        )
        for attribute in attributes:
            scores = [round(best_named(found, network, attribute), 2) for found in lists]
            print(f"{name}, {attribute}, by seed: {scores}", flush=True)
    for name in reference.CASES if reference.DATA.is_dir() else ():
        network, expected = reference.case(name)
        for terms in dict.fromkeys(
            [(), tuple(t for t in expected["covariates"] if "logsum" not in t)]
        ):
            both = Parallel(-1)(
                delayed(pcabm.alternatives)(network, terms, seed=s, **OPTIONS) for s in (0, 1)
            )
            steady = [found.is_steady for found in both]
            print(
                f"{name}, {len(terms)} terms: least ARI {least_ari(*both):.2f}; steady {steady}",
                flush=True,
            )


def claims_of_steadiness(seeds=6):
    """Where one seed calls its list steady, how often another has the same first three."""
    kept = made = 0
    for name, example in EXAMPLES.items():
        network, terms = example.load(), example.settings.covariates
        lists = Parallel(-1)(
            delayed(pcabm.alternatives)(network, terms, seed=s, **OPTIONS) for s in range(seeds)
        )
        pairs = [(a, b) for a, b in permutations(lists, 2) if a.is_steady]
        same = sum(least_ari(*pair) >= SAME for pair in pairs)
        print(
            f"{name}: {sum(f.is_steady for f in lists)} of {seeds} steady; {same} of {len(pairs)}"
        )
        kept, made = kept + same, made + len(pairs)
    print(f"in all: {kept} of {made}", flush=True)


def speed():
    pcabm.alternatives(pcabm.datasets.karate())
    for name, example in EXAMPLES.items():
        settings, network, times = example.settings, example.load(), []
        began = time.perf_counter()
        found = pcabm.alternatives(
            network,
            settings.covariates,
            degree_corrected=settings.degree_corrected,
            family=settings.family,
            on_found=lambda _, times=times: times.append(time.perf_counter()),
        )
        first, whole = times[0] - began, time.perf_counter() - began
        print(f"{name}: first in {first:.1f} s, all {len(found)} in {whole:.1f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["planted", "real", "steady", "speed"])
    parser.add_argument("--networks", type=int, default=100)
    arguments = parser.parse_args()
    studies = {
        "planted": partial(planted, arguments.networks),
        "real": real,
        "steady": claims_of_steadiness,
        "speed": speed,
    }
    for part in arguments.parts:
        studies[part]()
