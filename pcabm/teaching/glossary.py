"""The words that a newcomer may not know, and what they mean here."""

from __future__ import annotations

import re
from typing import NamedTuple


class Entry(NamedTuple):
    """``pattern`` matches the word as it stands in messages. Everyday words have none."""

    title: str
    pattern: str
    meaning: str


_ENTRIES = [
    Entry(
        "Activity",
        "activit(?:y|ies)",
        "How prone a node is to have ties at all, whoever they are with. An activity of 2 means "
        "twice the ties of an average member of its community, other things equal.",
    ),
    Entry(
        "ARI",
        "ARI",
        "The adjusted Rand index says how alike two groupings of the same nodes are. It is 1 when "
        "they are the same, and about 0 when they are unrelated. It is low whenever one grouping "
        "is much finer than the other, even if its groups fit neatly inside the other's.",
    ),
    Entry(
        "Block rate",
        "block rates?",
        "How often the members of one community tie to those of another, or to each other, once "
        "the covariates are allowed for.",
    ),
    Entry(
        "Certainty",
        "certaint(?:y|ies)",
        "The probability that a node is in the community shown. Of the nodes given 80%, about four "
        "in five are placed rightly, if the model holds. Nodes with few ties, or with ties to "
        "several communities, are less certain, and are drawn paler. The likeliest partition and "
        "the paper's methods take all the other nodes as rightly placed, so theirs run too high.",
    ),
    Entry(
        "Close-knit community",
        "close-knit",
        "A community whose members tie to each other more than to outsiders, as in a clique or a "
        "bloc. Other communities are set apart by whom they tie to, such as the fans of a few "
        "hubs.",
    ),
    Entry(
        "Coefficient",
        "coefficients?",
        "The number that says how a covariate goes with ties. Above 0, pairs with more of it are "
        "tied more often, and below 0 less often. It describes the network, and does not show a "
        "cause.",
    ),
    Entry(
        "Community",
        "",
        "A set of nodes that tie in the same way, once the covariates are allowed for. Usually its "
        "members tie mostly to each other, but they may instead share ties to some other group.",
    ),
    Entry(
        "Confidence interval",
        "intervals?",
        "The range of values for a coefficient that the data agree with. If a 95% interval "
        "includes 0, the data cannot tell the effect from none.",
    ),
    Entry(
        "Covariate",
        "",
        "Something known about each pair of nodes, such as whether they are in the same school or "
        "how far apart their ages are. It is also called a term. To adjust for it is to let it "
        "explain the ties that it can, so that the communities show what is left.",
    ),
    Entry(
        "Cross-validation",
        "cross-validation|held-out",
        "Some ties are hidden, or held out, and the model is fitted to the rest. The better it "
        "predicts the hidden ones, the lower its loss and the better the model.",
    ),
    Entry(
        "Degree",
        "",
        "A node's number of ties. Its strength is the sum of their weights, and a hub is a node "
        "with a very high degree.",
    ),
    Entry(
        "Degree correction",
        "degree correction|degree-corrected",
        "The model allows for some nodes having more ties than others. Leave it on for real "
        "networks. Without it, the communities tend to be the popular nodes against the rest, and "
        "p-values come out too small.",
    ),
    Entry(
        "Deviance",
        "deviance",
        "How far the ties are from what a model expects. The share of it that a covariate removes "
        "is to ties what R² is to an ordinary regression. Even a true model leaves much of it, "
        "since chance decides which particular pairs are tied.",
    ),
    Entry(
        "Dispersion",
        "dispersion",
        "How much the ties vary, as a multiple of what the model expects. Far above 1, use robust "
        "or node-clustered errors.",
    ),
    Entry(
        "Evidence",
        "evidence",
        "A score for choosing the number of communities. It says how well so many explain the "
        "ties, over all the ways to place the nodes, and is 0 without communities. A lead of 3 is "
        "odds of 20 to 1, and a smaller one settles nothing.",
    ),
    Entry(
        "Hurdle model",
        "hurdle",
        "A version of the model for ties with amounts, such as money, minutes or ratings. One part "
        "is about which pairs have any tie, and the other about how much those have. They share "
        "the communities, and each has its own coefficients. A ratio of 1.4 means 40% more.",
    ),
    Entry(
        "Interaction",
        "interactions?",
        "The product of two covariates. It asks whether the effect of one depends on the other, as "
        "when a gap in age matters less between two people of the same sex.",
    ),
    Entry(
        "Joint estimate",
        "joint",
        "A coefficient estimated together with the communities, so that it gets no credit for "
        "their effect. This is the one to report.",
    ),
    Entry("K", "", "The number of communities. Choose it yourself, or let the evidence choose."),
    Entry(
        "Ladder",
        "ladder",
        "The communities found at each K, from 1 to past the best. Its lower levels are coarser "
        "summaries of the same network.",
    ),
    Entry(
        "Lasso",
        "lasso",
        "A way to choose covariates. It shrinks every coefficient towards 0, and drops the "
        "covariates that get there. The lasso above the picture is another thing: it draws a loop "
        "around nodes.",
    ),
    Entry(
        "Layer",
        "layers?",
        "One way of dividing the network. Adjusting for its communities lets the next layer show.",
    ),
    Entry(
        "Log-likelihood",
        "(?:log-)?likelihood",
        "How well a model accounts for the ties, on a scale where higher is better. It means "
        "nothing alone. Compare it only between fits of the same ties, and expect it to rise with "
        "every covariate added.",
    ),
    Entry(
        "Logit model",
        "logit",
        "A version of the model for ties that are simply there or not. It is worth using when a "
        "tenth of the pairs or more are tied, and it gives odds ratios.",
    ),
    Entry(
        "NMI",
        "NMI",
        "Normalised mutual information says how much one grouping tells about another, from 0 for "
        "nothing to 1 for everything. Unlike the ARI, it rises by chance when groups are many.",
    ),
    Entry(
        "Node-clustered errors",
        "node-clustered",
        "Standard errors that allow for the ties of one node going together. They assume the "
        "least, and are the ones to report for a real network.",
    ),
    Entry(
        "Odds ratio",
        "odds ratios?",
        "By how much one unit of a covariate multiplies the odds of a tie. At 1 it has no effect.",
    ),
    Entry(
        "Offset",
        "offsets?",
        "A pair's known exposure, such as the hours that two animals were watched together. Twice "
        "the exposure is taken to give twice the ties, so it has no coefficient.",
    ),
    Entry(
        "p-value",
        "p-values?",
        "How often chance alone would give an effect as large as this one. Below 0.05 it gets a "
        "star. A small p-value says that an effect is there, and not that it is large.",
    ),
    Entry(
        "Poisson model",
        "Poisson",
        "The paper's version of the model, which takes a tie's weight as a count. Its own standard "
        "errors hold only if the ties vary no more than such counts do. On amounts such as trade, "
        "its coefficients are those that economists call PPML.",
    ),
    Entry(
        "Rate ratio",
        "rate ratios?",
        "By how much one unit of a covariate multiplies the rate of ties. At 2 such pairs tie "
        "twice as often, at 0.5 half as often, and at 1 it has no effect.",
    ),
    Entry(
        "Relation",
        "",
        "One kind of tie, such as liking or helping. Several relations among the same nodes are "
        "fitted with one set of communities, and each has its own coefficients.",
    ),
    Entry(
        "Robust errors",
        "robust",
        "Standard errors that still hold when weights vary more than counts do, or ties are "
        "returned. They take different pairs as independent.",
    ),
    Entry(
        "Seed",
        "seeds?",
        "The number from which the search draws its random starts. The same seed repeats a result. "
        "If other seeds give other communities, the ties do not settle the matter.",
    ),
    Entry(
        "Standard error",
        "standard errors?",
        "How far an estimate is likely to be off by chance. The t-value is the estimate over its "
        "standard error, and beyond about 2 it is unlikely to be chance.",
    ),
    Entry(
        "Steady",
        "",
        "A structure is steady if searches from other random starts found nearly the same groups "
        "every time. If it is unsteady, the ties do hold some such pattern, but don't settle who "
        "is in which group.",
    ),
    Entry(
        "Structure",
        "",
        "One way of dividing all the nodes into communities. A network can have several that are "
        "all real, such as offices and fields of work. One is nested in another if each of its "
        "communities lies within one of the other's.",
    ),
    Entry(
        "Trait",
        "traits?",
        "An attribute value that is much commoner in one community than in the others. Attributes "
        "that have nothing to do with the ties give a trait in at most 1 network in 20.",
    ),
    Entry(
        "Two-mode network",
        "two-mode|two modes",
        "A network whose ties all join one kind of node to another, such as people to the events "
        "that they attend. Each kind, or mode, has communities of its own.",
    ),
    Entry(
        "Two-step estimate",
        "two-step",
        "The paper's estimate of a coefficient, made before the communities are found. If they go "
        "with the covariate, it gets the credit for their effect too.",
    ),
    Entry(
        "Two-way clustered errors",
        "two-way",
        "Standard errors that allow for the ties of one sender going together, and for those of "
        "one receiver. Studies of trade report them. Node-clustered errors are a little more "
        "cautious.",
    ),
    Entry(
        "Wave",
        "",
        "The ties at one time, in a study that asked more than once. Communities can be followed "
        "from wave to wave, to see who moves.",
    ),
]
ENTRIES = {re.sub(r"\W+", "-", entry.title.lower()): entry for entry in _ENTRIES}
"""By the anchor of each on the Help page."""
PATTERN = rf"(?i:{'|'.join(filter(None, (entry.pattern for entry in _ENTRIES)))})(?![\w-])"


def key_of(word: str) -> str | None:
    """The entry that explains a word. Only its first letter may differ in case: Ari is a name."""
    spellings = word, word[:1].lower() + word[1:]
    for key, entry in ENTRIES.items():
        if entry.pattern and any(re.fullmatch(entry.pattern, one) for one in spellings):
            return key
    return None
