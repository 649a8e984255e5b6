"""The network drawing, its controls, and what a click on it shows."""
