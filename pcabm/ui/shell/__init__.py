"""What surrounds every page. Streamlit would take a folder ``pages`` beside it for its own."""
