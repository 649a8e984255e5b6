from pcabm.ui import checking, session
from pcabm.ui.widgets import heading, section

heading("Check the fit", "Answers to what a reviewer will ask.")
_, fit = session.need_fit()
views = {
    "Goodness of fit": checking.goodness,
    "Can I trust these p-values?": checking.p_values,
    "Standard errors": checking.errors,
    "Other methods": checking.baselines,
}
views[section("check", list(views))](fit)
