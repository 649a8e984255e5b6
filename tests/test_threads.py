"""The first fit looks for BLAS among the loaded libraries, while the app loads more."""

import subprocess
import sys

BOTH_AT_ONCE = """
import importlib, threading, numpy, threadpoolctl
loading = threading.Thread(target=importlib.import_module, args=["scipy.linalg"])
loading.start()
while loading.is_alive():
    threadpoolctl.ThreadpoolController()
"""


def test_looking_for_blas_during_an_import_does_not_hang():
    subprocess.run([sys.executable, "-c", BOTH_AT_ONCE], check=True, timeout=60)
