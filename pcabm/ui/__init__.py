"""The app: the only code that imports Streamlit. The scripts in pages/ arrange these parts."""
