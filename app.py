"""The app's entry point: ``streamlit run app.py``."""

import streamlit as st
from starlette.middleware import Middleware

from pcabm.ui.server.hosting import ROUTES, SHELL, lifespan
from pcabm.ui.server.preloading import Preloading

# With st.navigation in this file, a deep link to a cold server would run a file in pages/ alone.
app = st.App(SHELL, lifespan=lifespan, routes=ROUTES, middleware=[Middleware(Preloading)])
