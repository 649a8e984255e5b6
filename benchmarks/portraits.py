"""How well the layout parts known groups, and how often portraits claim traits of chance.

    python benchmarks/portraits.py            # both tables, for docs/reference/accuracy.md
    python benchmarks/portraits.py layouts

For the peer, run `npm install graphology graphology-layout-forceatlas2` in any folder, and put its
node_modules in NODE_PATH. The reference networks are read from the folder in PCABM_TEST_DATA.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.metrics import silhouette_score

import pcabm
from pcabm.analysis.verdict import NO_MATCH
from pcabm.plots.positions.placing import force_layout

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))
from reference import DATA, case  # noqa: E402

FILES = DATA / "files"
NEIGHBOURS, PEER_STEPS, SHUFFLES = 10, 1000, 1000


def primary_school():
    return pcabm.read_network(FILES / "sp_data_school_day_1_g.gexf")


def facebook():
    return pcabm.read_network(FILES / "facebook_edges.csv", nodes=FILES / "facebook_target.csv")


def gephi_lite(network):
    ties = sparse.triu(network.adjacency).tocoo()
    task = {
        "start": np.random.default_rng(0).uniform(-100, 100, (network.n_nodes, 2)).tolist(),
        "ties": list(zip(ties.row.tolist(), ties.col.tolist(), ties.data.tolist(), strict=True)),
        "steps": PEER_STEPS,
    }
    command = ["node", HERE / "gephi_lite_peer.cjs"]
    answer = json.loads(subprocess.check_output(command, input=json.dumps(task), text=True))
    return np.array(answer["positions"]), answer["seconds"]


def ours(network):
    started = time.perf_counter()
    return force_layout(network), time.perf_counter() - started


def layouts():
    print("| Network | Layout | Neighbours alike | Silhouette | Seconds |\n|---|---|---|---|---|")
    methods = {"pcabm": ours} | ({"Gephi Lite": gephi_lite} if "NODE_PATH" in os.environ else {})
    for name, network, attribute in [
        ("Political blogs", pcabm.datasets.political_blogs(), "leaning"),
        ("Primary school", primary_school(), "classname"),
        ("Facebook pages", facebook(), "page_type"),
    ]:
        groups = pd.factorize(network.nodes[attribute])[0]
        for method, lay_out in methods.items():
            placed, seconds = lay_out(network)
            nearest = KDTree(placed).query(placed, NEIGHBOURS + 1)[1][:, 1:]
            alike = (groups[nearest] == groups[:, None]).mean()
            silhouette = silhouette_score(placed, groups, sample_size=5000, random_state=0)
            print(
                f"| {name} | {method} | {alike:.0%} | {silhouette:.2f} | {seconds:.1f} |",
                flush=True,
            )


def shuffles():
    print("| Network | K | Any trait | A verdict that names an attribute |\n|---|---|---|---|")
    for name, network, k in [
        ("Karate club", pcabm.datasets.karate(), 2),
        ("Law firm", case("law_firm")[0], 3),
        ("High school", case("high_school")[0], 5),
        ("E-mail", case("email")[0], 20),
        ("Simulated school", pcabm.datasets.school(), 2),
    ]:
        fit, rng = pcabm.fit(network, k=k, degree_corrected=True), np.random.default_rng(0)
        claims = []
        for _ in range(SHUFFLES):
            nodes = network.nodes.sample(frac=1, random_state=rng).set_axis(network.nodes.index)
            found = pcabm.describe(replace(fit, network=replace(network, nodes=nodes)))
            is_silent = found.verdict == f"{NO_MATCH}." or "well-connected" in found.verdict
            claims.append((len(found.traits) > 0, not is_silent))
        traits, verdicts = np.mean(claims, axis=0)
        print(f"| {name} | {k} | {traits:.1%} | {verdicts:.1%} |", flush=True)


if __name__ == "__main__":
    for study in (layouts, shuffles):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            study()
