import streamlit as st

from pcabm.ui import controls, picture, results, session

st.title("Fit and results", anchor=False)
controls.fit_controls(session.need_network())
space = session.workspace()
if (entry := space.current) is None:
    st.info("Choose how many communities to look for, then press **Fit**.")
    st.stop()
if space.is_stale:
    st.warning("These results are for earlier settings. Press **Fit** to bring them up to date.")

results.headline(entry)
numbers, drawing = st.container(key="result").columns([11, 9], gap="medium")
with numbers:
    results.coefficients(entry.fit)
with drawing:
    picture.explorer(entry.fit.network, entry)
results.details(entry)
