from pcabm.ui.pages import compare
from pcabm.ui.server import session
from pcabm.ui.widgets.inputs import section
from pcabm.ui.widgets.text import heading

heading("Compare fits", "Every fit that you make is kept here.")
if not session.workspace().history:
    session.need_fit()
views = {
    "Side by side": compare.side_by_side,
    "Regression table": compare.regression_table,
    "History": compare.history,
}
views[section("compare", list(views))]()
