from pcabm.ui import comparing, session
from pcabm.ui.widgets import heading, section

heading("Compare fits", "Every fit that you make is kept here.")
if not session.workspace().history:
    session.need_fit()
views = {
    "Side by side": comparing.side_by_side,
    "Regression table": comparing.regression_table,
    "History": comparing.history,
}
views[section("compare", list(views))]()
