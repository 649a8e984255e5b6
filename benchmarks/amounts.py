"""Study weighted ties: are the communities, their number, the certainties and the intervals right?

    python benchmarks/amounts.py --replicates 100        # about 20 minutes on two cores
    python benchmarks/amounts.py cost --jobs 1

It prints the figures for docs/reference/accuracy.md, and takes the options of studies.py. The real
networks are read from the folder that PCABM_TEST_DATA names.
"""

import sys
import time
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from studies import main, means, replicate

import pcabm
from pcabm.analysis.agreement import agreement

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from planted import AMOUNT_KINDS, amounts, ari, placed_rightly, rated, school_class, shuffled
from reference import DATA, case

FAMILIES = ("auto", "poisson")
EFFECTS = {"tie": 0.4, "amount": 0.3}
_FILES = {
    "trade": "files/trade_dyads.csv",
    "school": "files/sp_data_school_day_1_g.gexf",
    "faculty": "field/UKfaculty.rda",
}


def real(name):
    return case(name)[0] if name == "flights" else pcabm.read_network(DATA / _FILES[name])


def _terms(name):
    if name == "flights":
        return ["logdistance(latitude, longitude)"]
    return pcabm.suggest_covariates(real(name)) if name == "trade" else []


def _fit(network, terms, k, seed, family="auto"):
    return pcabm.fit(network, terms, k, degree_corrected=True, family=family, seed=seed)


def _recovery(kind, family, seed):
    network = amounts(seed, kind) if kind in AMOUNT_KINDS else rated(seed, kind)
    fit = _fit(network, [], 3, seed, family)
    return {
        "as amounts": fit.family == "hurdle",
        "ari": ari(fit),
        "k is 3": _fit(network, [], "auto", seed, family).k == 3,
        "certainty": fit.certainty.mean(),
        "right": placed_rightly(fit.labels, network).mean(),
    }


def recovery(replicates):
    """Three planted groups: the ARI with K given, automatic K, and certainty against accuracy."""
    settings = [{"kind": kind, "family": family} for kind in AMOUNT_KINDS for family in FAMILIES]
    settings += [{"kind": kind, "family": "auto"} for kind in ("ratings", "ranks")]
    return means(_recovery, settings, replicates)


def _nothing(weights, family, seed):
    if weights in AMOUNT_KINDS:
        network = amounts(seed, weights, n=100, k=1)
    else:
        network = shuffled(real(weights), seed)
    return {"k is 1": _fit(network, [], "auto", seed, family).k == 1}


def no_communities(replicates):
    """How often automatic K is 1, on simulated weights and on real ones dealt out at random."""
    kinds = ["ties", "complete", "bursts", "trade", "flights", "school", "faculty"]
    settings = [{"weights": kind, "family": family} for kind in kinds for family in FAMILIES]
    return means(_nothing, settings, replicates).unstack()["k is 1"].reindex(kinds)


def _coverage(kind, form, seed):
    network = amounts(seed, kind, form=form, effects=tuple(EFFECTS.values()))
    row = {}
    for part, table in _fit(network, ["same(sex)"], 3, seed, "hurdle").parts.items():
        own = table.loc["same(sex)"]
        row[f"{part} estimate"] = own["estimate"]
        row[f"{part} covered"] = float(own["ci_low"] <= EFFECTS[part] <= own["ci_high"])
    return row


def coverage(replicates):
    """Each part's 95% interval for effects of 0.4 and 0.3, at three times the replicates."""
    settings = [{"kind": kind, "form": "undirected"} for kind in ("ties", "complete", "amounts")]
    settings += [{"kind": "amounts", "form": form} for form in ("directed", "two-mode")]
    return means(_coverage, settings, 3 * replicates)


def false_alarms(replicates):
    """The share of made-up attributes with p < 0.05, at K = 4 and twice the replicates."""
    rates = {}
    for name in ("flights", "trade"):
        fit = _fit(real(name), _terms(name), 4, 0)
        rates[name] = pcabm.placebo_test(fit, draws=2 * replicates).table["rate"]
    return pd.DataFrame(rates).T


def _class(groups, seed):
    fit = _fit(school_class(seed, effect=1.8 * (groups > 1)), ["same(sex)"], "auto", seed)
    return {"logit": fit.family == "logit", "k is right": fit.k == groups}


def classes(replicates):
    """Classes of 30 with two groups, and with none, at twice the replicates."""
    return means(_class, [{"groups": 2}, {"groups": 1}], 2 * replicates)


def _labels(name, adjusted, k, seed):
    fit = _fit(real(name), _terms(name) * adjusted, k, seed)
    return {"fit": fit, "found": fit.k}


def seeds(replicates):
    """How far the communities of real networks agree between five seeds."""
    settings = [
        {"name": name, "adjusted": adjusted, "k": k}
        for name, adjusted in [("trade", False), ("trade", True), ("school", False)]
        for k in ((2, 3, "auto") if name == "trade" else (10, "auto"))
    ]
    rows = {}
    for key, own in replicate(_labels, settings, 5).groupby(list(settings[0]), sort=False):
        aris = [agreement(a.labels, b.labels).ari for a, b in combinations(own["fit"], 2)]
        rows[key] = {
            "found": f"{own['found'].min()} to {own['found'].max()}",
            "mean ari": np.mean(aris),
            "least ari": min(aris),
            "with classes": np.mean([ari(f, "classname") for f in own["fit"]])
            if key[0] == "school"
            else np.nan,
        }
    return pd.DataFrame(rows).T


def cost(replicates):
    """Seconds for a fit with one term: in two parts, as counts, and as counts without weights."""

    def seconds(network, terms, family):
        _fit(network, terms, 3, 0, family)
        started = time.perf_counter()
        for seed in range(5):
            _fit(network, terms, 3, seed, family)
        return (time.perf_counter() - started) / 5

    kinds = [("ties", 150), ("amounts", 150), ("counts", 150), ("bursts", 150), ("ties", 2000)]
    networks = {f"{kind}, {n}": amounts(0, kind, n, effects=(0.4, 0.3)) for kind, n in kinds}
    cases = {name: (network, ["same(sex)"]) for name, network in networks.items()}
    cases |= {name: (real(name), _terms(name)[:1]) for name in ("flights", "trade")}
    rows = {
        name: {
            "hurdle": seconds(network, terms, "hurdle"),
            "poisson": seconds(network, terms, "poisson"),
            "unweighted": seconds(
                replace(network, adjacency=network.adjacency.sign()), terms, "poisson"
            ),
        }
        for name, (network, terms) in cases.items()
    }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    main(__doc__, [recovery, no_communities, coverage, false_alarms, classes, seeds, cost])
