"""The numbers that set the effort, each with its reason. Only the charge changes the model.

Costs are nanoseconds as estimated from counts of operations, never from the clock, so that a seed
always gives the same result.
"""

SEARCH_NS = 4e8
SAMPLING_NS = 4e8
"""What looking for the best mode, and then sampling it, may cost: together, under a second."""
TRIAL_NS = 3e6
TRIAL_SWEEPS = (2, 16)
"""What each stage of trying a start should cost, and the fewest and most sweeps that it gets."""
CLOSER_NS = 2.5e7
CLOSER_SWEEPS = (2, 800)
"""The same where the evidence is reported, or decides on K. Short chains undersell faint groups."""
COMMUNITY_CHARGE = 2.5
"""The log of the prior odds against each further community."""

PATIENCE = 2
"""The search ends after this many fruitless recombinations, and one more for each community."""
NEGLIGIBLE = 2.0
PLAINLY = 15.0
"""A gap in score that may be the noise of a short chain, and one that a longer would not close."""
EXTRA_VECTORS = 8
EXTRA_GROUPS = 12
"""Eigenvectors beyond K and small groups beyond 2K. Cliques take up some in real networks."""
CONFOUNDERS = 4
"""Each of the strongest terms is set to 0 for one start. Weak ones cannot hide communities."""
SETTLED = 0.01
UNSETTLED = 0.1
"""How far the memberships of the chain's two halves differ, on average, for it to stop early; and
for it to get a note."""
DRAWS = 12
"""The fewest draws over which estimates are pooled, unless the network is too large for them."""
SLIGHT_DOUBT = 0.05
"""Where so many draws are too dear, none is made unless this share of the nodes is in doubt."""

SAME = 0.7
"""From this ARI, two partitions are one structure. Halves then agree on 92% of the nodes."""

AS_GOOD = 0.75
"""A rival with this share of the best evidence is as much a finding. The odds between the two say
only which the model would take if it had to take one."""
