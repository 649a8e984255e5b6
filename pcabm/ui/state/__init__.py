"""One person's work, and how it changes. Nothing here calls Streamlit."""
