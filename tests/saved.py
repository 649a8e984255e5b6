"""Comparing projects, and editing their files."""

import io
import json
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

VERSION_1 = Path(__file__).parent / "fixtures" / "version_1.pcabm"
WITH_ANALYSES = VERSION_1.with_name("version_2_analyses.pcabm")
WITH_MARKS = VERSION_1.with_name("version_2_marked.pcabm")
WITH_STUDY = VERSION_1.with_name("version_3_study.pcabm")
WITH_STRUCTURES = VERSION_1.with_name("version_3_structures.pcabm")
WITH_RECIPES = VERSION_1.with_name("version_3_recipes.pcabm")


def assert_same(a, b):
    if isinstance(a, pd.DataFrame):
        columns = "equiv" if a.shape[1] else False
        pd.testing.assert_frame_equal(a, b, check_exact=True, check_column_type=columns)
    elif isinstance(a, pd.Series):
        pd.testing.assert_series_equal(a, b, check_exact=True)
    elif sparse.issparse(a):
        assert (a != b).nnz == 0
    elif is_dataclass(a):
        assert type(a) is type(b)
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        assert_same(list(a.items()), list(b.items()))
    elif isinstance(a, list | tuple):
        for first, second in zip(a, b, strict=True):
            assert_same(first, second)
    else:
        np.testing.assert_array_equal(a, b)


def rewritten(change, path=VERSION_1):
    content = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "project.json":
                manifest = json.loads(data)
                change(manifest)
                data = json.dumps(manifest)
            new.writestr(name, data)
    return content.getvalue()
