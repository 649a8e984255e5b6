from pcabm.ui import saving, session
from pcabm.ui.widgets import heading

heading("Save and export", "Keep your work, or take the results to a paper, Gephi or Python.")
session.need_network()
saving.project()
saving.exports(*session.need_fit())
