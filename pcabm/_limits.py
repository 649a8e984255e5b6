"""Sizes past which input is refused before anything is allocated.

They are listed in docs/reference/formats.md.
"""

MAX_NODES = 5_000_000
MAX_MATRIX_NODES = 10_000  # anything held as a full n-by-n matrix
MAX_PROFILES = 50_000  # where the covariates have no faster form than profile by profile
MAX_LOGIT_NODES = 2_500  # The logit model visits every pair.
MAX_LOGIT_VALUES = 100_000_000  # pairs times terms
MAX_TERMS = 60
MAX_COMMUNITIES = 100
MAX_GROUPS = 500
MAX_LAYERS = 60  # relations or waves
MAX_FILE_BYTES = 1_000 * 2**20
MAX_UNPACKED_BYTES = 2_000 * 2**20
MAX_NESTING = 100
MAX_TABLE_CELLS = 120_000_000
