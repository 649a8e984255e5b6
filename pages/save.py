from pcabm.ui.pages import save
from pcabm.ui.server import session
from pcabm.ui.widgets.text import heading

heading("Save and export", "Keep your work, or take the results to a paper, Gephi or Python.")
session.need_network()
save.project()
save.exports(*session.need_fit())
