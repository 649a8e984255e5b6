from pcabm.ui.pages import check
from pcabm.ui.server import session
from pcabm.ui.widgets.inputs import section
from pcabm.ui.widgets.text import heading

heading("Check the fit", "Answers to what a reviewer will ask.")
_, fit = session.need_fit()
views = {
    "Goodness of fit": check.goodness,
    "Can I trust these p-values?": check.p_values,
    "Standard errors": check.errors,
}
views[section("check", list(views))](fit)
