"""graph-tool's degree-corrected SBM at a fixed K. speed.py runs this under the system Python.

After the fit it samples each node's marginals, in one of two ways. "sampled" takes 1,000 draws, ten
sweeps apart. "matched" stops by pcabm's rule: once the chain's two halves agree to 0.01 a node.
"""

import json
import sys
import time
from pathlib import Path

import graph_tool
import numpy as np
from graph_tool.inference import minimize_blockmodel_dl


def marginals(state, draws, apart):
    counts = np.zeros((state.g.num_vertices(), state.g.num_vertices()), np.float32)
    for _ in range(draws):
        state.mcmc_sweep(niter=apart, d=0, allow_vacate=False)
        counts[np.arange(len(counts)), state.get_blocks().a] += 1 / draws
    return counts


def matched(state):
    marginals(state, 12, 1)
    total, draws = marginals(state, 24, 1), 24
    while True:
        latest = marginals(state, draws, 1)
        gap = np.abs(total - latest).sum(axis=1).mean() / 2
        total, draws = (total + latest) / 2, 2 * draws
        if gap < 0.01 or draws > 20_000:
            return total


ties, k, repeats = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
sampling = {"sampled": lambda state: marginals(state, 1000, 10), "matched": matched}[sys.argv[4]]
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(ties)
seconds, labels = [], []
for seed in range(repeats):
    graph_tool.seed_rng(seed + 1)
    started = time.perf_counter()
    state = minimize_blockmodel_dl(
        graph, state_args={"deg_corr": True}, multilevel_mcmc_args={"B_min": k, "B_max": k}
    )
    labels.append(sampling(state).argmax(axis=1).tolist())
    seconds.append(time.perf_counter() - started)
peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
print(json.dumps({"seconds": seconds, "megabytes": peak, "labels": labels}))
