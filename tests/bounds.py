"""How far chance can take a sound result, so that a statistical test needs no lucky seed."""

from scipy import stats

FALSE_ALARM = 1e-4
"""The chance that a sound result oversteps one of these bounds."""

STANDARD_ERRORS = stats.norm.isf(FALSE_ALARM / 2)
"""How far a normal estimate may lie from its true value: about 3.9."""


def most(trials, rate):
    """The highest count of events that have this rate."""
    return stats.binom.isf(FALSE_ALARM, trials, rate)


def fewest(trials, rate):
    """The lowest count of events that have this rate."""
    return stats.binom.ppf(FALSE_ALARM, trials, rate)


def assert_seldom_significant(placebo):
    """Made-up terms have p < 0.05 in 5% of the draws, kind by kind and all together.

    The library's own verdict would not do, since it blames sound p-values three times in a hundred.
    """
    assert placebo.p_values.notna().mean(axis=None) > 0.9
    draws, significant = placebo.p_values.count(), (placebo.p_values < 0.05).sum()
    assert (significant <= most(draws, 0.05)).all()
    assert significant.sum() <= most(draws.sum(), 0.05)
