from pcabm.ui import helping
from pcabm.ui.widgets import heading

heading("Help", "How to use the picture, and what the words mean.")
helping.answers()
helping.words()
