"""The app's entry point: ``streamlit run app.py``."""

from pathlib import Path

import streamlit as st

import pcabm
from pcabm.ui.hosting import lifespan

# With st.navigation in this file, a deep link to a cold server would run a file in pages/ alone.
app = st.App(Path(pcabm.__file__).parent / "ui" / "shell.py", lifespan=lifespan)
