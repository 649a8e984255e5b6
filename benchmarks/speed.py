"""Time, peak memory and ARI of pcabm beside its peers, for docs/reference/speed.md.

    python benchmarks/speed.py [CASE[:WORK[;WORK ...]] ...]

Each measurement is a fresh process that loads the network and then times the work alone. Peak
memory is the whole process's. Cases whose data or peer is absent are skipped.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import pcabm
from pcabm._warming import warm_up
from pcabm.analysis.agreement import agreement
from pcabm.covariates.defaults import grouping, with_codes_as_groups
from pcabm.model.design.dyads import upper_triangle
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from planted import school_class

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("PCABM_TEST_DATA", HERE.parents[1] / "shared" / "data"))
SYSTEM_PYTHON = "/usr/bin/python3"
SMALL = 5000  # nodes: up to here, the median of five seeds is reported


def reference(name):
    folder = DATA / "cases" / name
    known = json.loads((folder / "expected.json").read_text())
    network = pcabm.read_network(folder / "edges.csv", folder / "nodes.csv")
    return network, known["covariates"], known["k"], known.get("compare_with")


def twitch():
    network = pcabm.read_network(DATA / "files/ENGB_edges.csv", DATA / "files/ENGB_target.csv")
    return network, ["absdiff(days)", "same(mature)", "logsum(views+1)"], 4, None


def planted(n, k=4, ratio=5):
    truth = pcabm.simulate.planted(n, k=k, ratio=ratio)
    return truth.network, truth.covariates, k, "community"


def scattered(n):
    """Places spread evenly over a continent, whose ties fall with distance."""
    places = np.random.default_rng(0).uniform([25, -125], [49, -67], (n, 2))
    nodes, effects = pd.DataFrame(places, columns=["lat", "lon"]), {"logdistance(lat, lon)": -0.8}
    truth = pcabm.simulate.from_attributes(nodes, effects, k=4, ratio=5, mean_degree=20, seed=1)
    return truth.network, truth.covariates, 4, "community"


def directed(n, both_ways):
    """The same network, with each tie given one direction at random, or with both."""
    network, *model = planted(n)
    (i, j), weights = upper_triangle(network.adjacency)
    turned = np.random.default_rng(0).random(len(i)) < 0.5
    ends = np.where(turned, j, i), np.where(turned, i, j)
    ties = network.adjacency if both_ways else sparse.csr_array((weights, ends), shape=(n, n))
    return replace(network, adjacency=ties, directed=True), *model


def yes_or_no(n):
    network, *model = planted(n)
    return replace(network, adjacency=network.adjacency.sign()), *model


def planted_with(term, values):
    nodes = pcabm.simulate.planted(len(values), mean_degree=1).network.nodes
    nodes = nodes[["gender", "activity"]].assign(x=values)
    effects = {"absdiff(x)": -0.5} if term == "absdiff" else {"same(x)": 3.0}
    effects |= {"same(gender)": 0.3, "logsum(activity)": 0.4}
    truth = pcabm.simulate.from_attributes(nodes, effects, k=4, ratio=5, mean_degree=20, seed=1)
    return truth.network, truth.covariates, 4, "community"


RNG = np.random.default_rng(0)
AUTO = "automatic K"
LAYERS = ["layers", "layers, degree-corrected", "layers, degree-corrected, two workers"]
LOGIT = ["logit", "logit, degree-corrected", "logit, automatic K"]
GRAPH_TOOL = ["graph-tool, sampled", "graph-tool, matched"]
EVERY_PEER = ["Leiden", *GRAPH_TOOL, "statsmodels"]
CASES = {
    "simulated_school": (
        lambda: reference("simulated_school"),
        [AUTO, "choose_k", *LAYERS, *LOGIT, *EVERY_PEER],
    ),
    "class_of_30": (lambda: (school_class(0), ["same(sex)"], 2, "group"), LOGIT),
    "yes_or_no_2500": (lambda: yes_or_no(2500), LOGIT[:2]),
    "political_blogs": (lambda: reference("political_blogs"), [AUTO, *EVERY_PEER]),
    "email": (lambda: reference("email"), [AUTO, *GRAPH_TOOL]),
    "flights": (lambda: reference("flights"), [AUTO, *LAYERS]),
    "football": (lambda: reference("football"), [AUTO, *GRAPH_TOOL]),
    "high_school": (lambda: reference("high_school"), [AUTO]),
    "law_firm": (lambda: reference("law_firm"), [AUTO]),
    "twitch": (twitch, ["Leiden"]),
    "continuous_20k": (lambda: planted_with("absdiff", RNG.uniform(0, 6, 20_000)), ["Leiden"]),
    "5k_levels_20k": (lambda: planted_with("same", RNG.integers(5000, size=20_000)), []),
    "50_communities_20k": (lambda: planted(20_000, k=50, ratio=50), []),
    "distance_2k": (lambda: scattered(2000), []),
    "distance_6k": (lambda: scattered(6000), []),
    "distance_20k": (lambda: scattered(20_000), []),
    "planted_100k": (lambda: planted(100_000), [AUTO, "Leiden"]),
    "directed_100k": (lambda: directed(100_000, both_ways=False), []),
    "both_ways_100k": (lambda: directed(100_000, both_ways=True), []),
    "planted_1m": (lambda: planted(1_000_000), ["Leiden"]),
}


def leiden(network, settings):
    import igraph

    ties, _ = upper_triangle(network.adjacency)
    graph = igraph.Graph(n=network.n_nodes, edges=np.column_stack(ties))
    return lambda seed: graph.community_leiden("modularity").membership


def glm(network, settings):
    """Coefficients only: a Poisson regression on all pairs."""
    import statsmodels.api as sm

    design = prepare(network, settings.covariates, Inclusion(keep_isolates=True)).problem.design
    i, j = np.triu_indices(network.n_nodes, 1)
    ties, terms = network.adjacency.toarray()[i, j], sm.add_constant(design.values(i, j).T)
    return lambda seed: sm.GLM(ties, terms, family=sm.families.Poisson()).fit() and None


def fitting(**options):
    return lambda net, s: (
        lambda seed: pcabm.fit(net, s.covariates, **{"k": s.k} | options, seed=seed).labels
    )


def peeling(**options):
    return lambda net, s: (
        lambda seed: pcabm.peel(net, s.covariates, s.k, **options, seed=seed) and None
    )


WORK = {
    "pcabm": fitting(),
    "degree-corrected": fitting(degree_corrected=True),
    "automatic K": fitting(degree_corrected=True, k="auto"),
    "logit": fitting(family="logit"),
    "logit, degree-corrected": fitting(family="logit", degree_corrected=True),
    "logit, automatic K": fitting(family="logit", degree_corrected=True, k="auto"),
    "choose_k": lambda net, s: lambda seed: pcabm.choose_k(net, s.covariates, seed=seed) and None,
    "layers": peeling(),
    "layers, degree-corrected": peeling(degree_corrected=True),
    "layers, degree-corrected, two workers": peeling(degree_corrected=True, n_jobs=2),
    "Leiden": leiden,
    "statsmodels": glm,
}


def peak_megabytes():
    """On Linux, ru_maxrss would include the parent's memory from before the process began."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def measure(tool, folder, repeats):
    """Runs in the child process."""
    project = pcabm.open_project(folder / "case.pcabm")
    work, seconds, labels = WORK[tool](project.network, project.settings), [], []
    # The package loads its parts and its kernel when they are first used, which is not the work.
    for name in pcabm.__all__:
        getattr(pcabm, name)
    if tool not in ("Leiden", "statsmodels"):
        warm_up()
    for seed in range(repeats):
        started = time.perf_counter()
        found = work(seed)
        seconds.append(time.perf_counter() - started)
        if found is not None:
            labels.append(pd.Series(found).fillna(0).tolist())
    print(json.dumps({"seconds": seconds, "megabytes": peak_megabytes(), "labels": labels}))


def run_case(request, folder):
    name, _, chosen = request.partition(":")
    load, peers = CASES[name]
    try:
        network, covariates, k, truth = load()
    except (FileNotFoundError, pcabm.DataError):
        print(f"| {name} | skipped: no data; set PCABM_TEST_DATA | | | |")
        return
    pcabm.Project(network, pcabm.Settings(covariates, k)).save(folder / "case.pcabm")
    np.save(folder / "ties.npy", np.column_stack(upper_triangle(network.adjacency)[0]))
    for tool in chosen.split(";") if chosen else ["pcabm", "degree-corrected", *peers]:
        repeats = "1" if network.n_nodes > SMALL else "3" if tool in LAYERS else "5"
        command = [sys.executable, __file__, "--measure", tool, folder, repeats]
        if tool in GRAPH_TOOL:
            probe = [SYSTEM_PYTHON, "-c", "import graph_tool"]
            if (
                not Path(SYSTEM_PYTHON).exists()
                or subprocess.run(probe, capture_output=True).returncode
            ):
                print(f"| {name} | graph-tool skipped: not installed | | | |")
                continue
            command = [
                SYSTEM_PYTHON,
                HERE / "graph_tool_peer.py",
                folder / "ties.npy",
                str(k),
                "3",
                tool.split()[-1],
            ]
        result, ari = json.loads(subprocess.check_output(command)), ""
        if truth and result["labels"]:
            known = grouping(with_codes_as_groups(network, truth))
            scores = [agreement(pd.Series(c, known.index), known).ari for c in result["labels"]]
            ari = f"{statistics.median(scores):z.3f}"
        seconds = statistics.median(result["seconds"])
        print(
            f"| {name} | {tool} | {seconds:.3f} | {result['megabytes']:,.0f} | {ari} |", flush=True
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]))
    else:
        print("| Network | Work | Seconds | Peak MB | ARI |\n|---|---|---|---|---|")
        with tempfile.TemporaryDirectory() as scratch:
            for case in sys.argv[1:] or CASES:
                run_case(case, Path(scratch))
