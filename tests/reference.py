"""Other people's data, read in place. Set PCABM_TEST_DATA if it lives elsewhere."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PCABM_TEST_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the reference data is not distributed; set PCABM_TEST_DATA"
)
