from pcabm.ui.pages import help
from pcabm.ui.widgets.text import heading

heading("Help", "How to use the picture, and what the words mean.")
help.answers()
help.words()
