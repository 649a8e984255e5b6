"""The parts of a Plotly figure, drawn again with Matplotlib."""
