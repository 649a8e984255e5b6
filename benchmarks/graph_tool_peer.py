"""graph-tool's degree-corrected SBM at a fixed K. speed.py runs this under the system Python."""

import json
import sys
import time
from pathlib import Path

import graph_tool
import numpy as np
from graph_tool.inference import minimize_blockmodel_dl

ties, k, repeats = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(ties)
seconds, labels = [], []
for seed in range(repeats):
    graph_tool.seed_rng(seed + 1)
    started = time.perf_counter()
    state = minimize_blockmodel_dl(
        graph, state_args={"deg_corr": True}, multilevel_mcmc_args={"B_min": k, "B_max": k}
    )
    seconds.append(time.perf_counter() - started)
    labels.append(state.get_blocks().a.tolist())
peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
print(json.dumps({"seconds": seconds, "megabytes": peak, "labels": labels}))
