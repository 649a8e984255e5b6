"""The app's entry point: ``streamlit run app.py``."""

import streamlit as st

from pcabm.ui.hosting import SHELL, lifespan

# With st.navigation in this file, a deep link to a cold server would run a file in pages/ alone.
app = st.App(SHELL, lifespan=lifespan)
