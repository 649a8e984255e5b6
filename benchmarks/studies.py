"""Rerun the paper's simulation studies for docs/reference/accuracy.md.

    python benchmarks/studies.py                      # everything: over half an hour on two cores
    python benchmarks/studies.py choose_k --replicates 10
    python benchmarks/studies.py --dask tcp://scheduler:8786

Replicate r of every setting uses seed r, so results don't depend on the workers.
"""

import argparse
from contextlib import ExitStack
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config

import pcabm
from pcabm import simulate
from pcabm.analysis.agreement import agreement
from pcabm.analysis.explore.baselines import METHODS
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.labels import misplaced
from pcabm.model.preparation import prepare
from pcabm.model.search import paper
from pcabm.model.settings import Inclusion

PAPER_METHODS = [name for name in METHODS if name != "Leiden"]


def replicate(one, settings, replicates):
    """A row for each setting and seed: the setting, then what ``one`` returns."""
    jobs = [(setting, seed) for setting in settings for seed in range(replicates)]
    results = Parallel()(delayed(one)(seed=seed, **setting) for setting, seed in jobs)
    return pd.DataFrame([setting | row for (setting, _), row in zip(jobs, results, strict=True)])


def means(one, settings, replicates):
    return replicate(one, settings, replicates).groupby(list(settings[0]), sort=False).mean()


def _coefficients(n, seed):
    truth = simulate.five_covariates(n, c_rho=2, seed=seed)
    fit, row = pcabm.fit(truth.network, truth.covariates, seed=seed), {}
    for name, table in [("two-step", fit.two_step_coefficients), ("joint", fit.coefficients)]:
        for term, value in truth.coefficients.items():
            found, key = table.loc[term], f"{name}|{value:.1f}"
            row[f"{key}|estimate"], row[f"{key}|error"] = found["estimate"], found["std_error"]
            row[f"{key}|covered"] = float(found["ci_low"] <= value <= found["ci_high"])
    return row


def coefficients(replicates, sizes=(100, 300, 500)):
    """Mean, SD, standard error and 95% coverage of each estimate, at four times the replicates."""
    rows = replicate(_coefficients, [{"n": n} for n in sizes], 4 * replicates).set_index("n")
    rows.columns = rows.columns.str.split("|", expand=True).set_names(["table", "true", None])
    long = rows.stack(["table", "true"]).groupby(["n", "table", "true"])
    return long.agg(
        mean=("estimate", "mean"),
        sd=("estimate", "std"),
        error=("error", "mean"),
        coverage=("covered", "mean"),
    )


def _detection(design, methods, seed, **setting):
    truth = design(seed=seed, **setting)
    found = pcabm.compare_methods(truth.network, truth.covariates, methods=methods, seed=seed)
    return found.table("community")["ari"].to_dict()


DETECTION = (
    [{"n": n, "c_rho": 5, "c_gamma": 1.2} for n in (200, 400, 600, 800, 1000)]
    + [{"n": 200, "c_rho": c, "c_gamma": 1.2} for c in (2, 3, 4, 6)]
    + [{"n": 200, "c_rho": 5, "c_gamma": c} for c in (0, 0.4, 0.8, 1.6, 2.0)]
    + [{"n": 200, "c_rho": 2, "c_gamma": 1.5}]
)
DEGREES = [{"n": n, "c_rho": 3} for n in (200, 400, 600, 800, 1000)] + [
    {"n": 200, "c_rho": c} for c in (2, 4, 5, 6)
]


def detection(replicates, settings=DETECTION, methods=PAPER_METHODS):
    """Mean ARI over size, density and effect size."""
    return means(partial(_detection, simulate.five_covariates, methods), settings, replicates)


def degree_corrected(replicates, settings=DEGREES, methods=PAPER_METHODS):
    """Mean ARI on degree-corrected networks."""
    return means(partial(_detection, simulate.degree_corrected, methods), settings, replicates)


def _starting_accuracy(seed, starts=(0.5, 0.6, 0.7, 0.8, 0.9, 1.0)):
    truth = simulate.five_covariates(200, c_rho=2, c_gamma=1.5, seed=seed)
    problem = prepare(truth.network, truth.covariates, Inclusion(keep_isolates=True)).problem
    exposure, labels = two_step(problem).exposure, truth.labels.to_numpy() - 1
    order, row = np.random.default_rng([seed, 2]).permutation(200), {}
    for accuracy in starts:
        start = np.where(order < accuracy * 200, labels, 1 - labels)
        memberships, _ = paper.pseudo_likelihood(problem, exposure, start, 2)
        row[f"EM from {accuracy:.1f}"] = 1 - misplaced(memberships.argmax(axis=1), labels) / 200
    for method in ("scwa", "pl", "posterior"):
        fit = pcabm.fit(truth.network, truth.covariates, method=method, seed=seed)
        row[method] = 1 - agreement(fit.labels, truth.labels).errors / fit.n_nodes
    return row


def starting_accuracy(replicates):
    """Mean accuracy of the paper's EM from starts of a given accuracy."""
    return replicate(_starting_accuracy, [{}], replicates).mean().to_frame("accuracy")


def _choose_k(k, n, seed):
    truth = simulate.five_covariates(n, k=k, c_rho=5, seed=seed)
    choice, row = pcabm.choose_k(truth.network, truth.covariates, seed=seed), {}
    for loss in ("snll", "l2", "nll"):
        best = choice.with_loss(loss).best
        row |= {f"{loss} right": best == k, f"{loss} not under": best >= k}
    return row | {"evidence right": choice.by_evidence == k}


def choose_k(replicates, ks=(2, 3, 4), n=1000):
    """Share of replicates in which K is chosen right."""
    return means(_choose_k, [{"k": k, "n": n} for k in ks], replicates)


def _confounded(r, seed):
    truth = simulate.confounded(r=r, seed=seed)
    selected = pcabm.select_covariates(truth.network, truth.covariates, seed=seed).selected
    fit, published = (
        pcabm.fit(truth.network, truth.covariates, method=method, seed=seed)
        for method in ("posterior", "pl")
    )
    return {
        "true selected": "pair(true)" in selected,
        "false selected": "pair(false)" in selected,
        "ARI": agreement(fit.labels, truth.labels).ari,
        "ARI of pl": agreement(published.labels, truth.labels).ari,
        "false, two-step": fit.two_step_coefficients.loc["pair(false)", "estimate"],
        "false, joint": fit.coefficients.loc["pair(false)", "estimate"],
    }


def confounded(replicates, correlations=tuple(r / 10 for r in range(10))):
    """Selection, and the fit with both covariates, as the confounder grows."""
    return means(_confounded, [{"r": r} for r in correlations], replicates)


def _false_layers(ties, n, seed):
    rng = np.random.default_rng([seed, 3])
    nodes = pd.DataFrame({"group": rng.integers(3, size=n), "activity": rng.lognormal(0, 0.5, n)})
    effects = {"same(group)": 1.0, "logsum(activity)": 1.0}
    truth = simulate.from_attributes(nodes, effects, k=1, binary=ties == "0/1", seed=seed)
    layers = pcabm.peel(truth.network, ["same(group)", "logsum(degree)"], layers=1, seed=seed)
    return {"layer claimed": layers.table["real"].any()}


def false_layers(replicates, n=70):
    """Share of networks without communities in which a layer is claimed; the stated rate is 5%."""
    return means(_false_layers, [{"ties": t, "n": n} for t in ("0/1", "counts")], replicates)


def markdown(table):
    table = table.reset_index().map(lambda x: f"{x:.3f}" if isinstance(x, float) else str(x))
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def main(description, functions):
    studies = {study.__name__: study for study in functions}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1, help="workers; all cores by default")
    parser.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler to run on")
    parser.add_argument("--methods", nargs="+", default=PAPER_METHODS, help="for the ARI studies")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        if arguments.dask:
            from dask.distributed import Client

            stack.enter_context(Client(arguments.dask))
        backend = "dask" if arguments.dask else "loky"
        stack.enter_context(parallel_config(backend=backend, n_jobs=arguments.jobs))
        for name in arguments.studies or studies:
            compares = name in ("detection", "degree_corrected")
            table = studies[name](
                arguments.replicates, **{"methods": arguments.methods} if compares else {}
            )
            print(f"## {name}\n\n{studies[name].__doc__}\n\n{markdown(table)}\n", flush=True)


if __name__ == "__main__":
    main(
        __doc__,
        [
            coefficients,
            detection,
            starting_accuracy,
            degree_corrected,
            choose_k,
            confounded,
            false_layers,
        ],
    )
