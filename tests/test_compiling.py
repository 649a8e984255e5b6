"""numba is loaded only for a fit, and its machine code is kept in the user's cache."""

import os
import subprocess
import sys

from reference import ROOT

from pcabm._warming import warm_up
from pcabm.model.engine.cache import cache_folder


def run(code, **environment):
    command, variables = [sys.executable, "-c", code], os.environ | environment
    return subprocess.check_output(command, text=True, cwd=ROOT, env=variables).strip()


def test_the_first_page_does_not_wait_for_numba():
    code = "import sys; from pcabm.ui.server import preloading; preloading._load()"
    assert run(f"{code}; print('numba' in sys.modules)") == "False"


def test_a_new_process_loads_the_kernel_and_compiles_nothing():
    warm_up()
    assert ROOT not in cache_folder().parents and not list(ROOT.glob("pcabm/**/*.nbi"))
    code = """
from pcabm import _warming
was_ready = _warming.is_compiled()
_warming.warm_up()
from pcabm.model.engine import sweeps
kernels = [getattr(sweeps, name) for name in sweeps.__all__]
print(was_ready, sum(len(kernel.stats.cache_misses) for kernel in kernels))
"""
    assert run(code) == "True 0"


def test_every_family_and_form_shares_one_compiled_version():
    import pcabm
    from pcabm.model.engine import sweeps

    for name in ("class_survey", "southern_women", "flights"):
        network = getattr(pcabm.datasets, name)()
        pcabm.fit(network, family="poisson" if network.is_weighted else "logit", method="search")
    assert [len(getattr(sweeps, name).signatures) for name in sweeps.__all__] == [1, 1, 1, 1]


def test_a_first_fit_says_that_it_is_compiling(tmp_path):
    code = """
import pcabm
def stop(share, message):
    if "Compiling" in message:
        raise SystemExit(print("said"))
pcabm.fit(pcabm.datasets.karate(), progress=stop)
"""
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == "said"
