"""The numbers that steer the search, each with its reason. None of them changes the model."""

# Effort
# ------

STEP_OVERHEAD_NS = 1e5
"""What an EM step costs in calls to NumPy, however small the network is."""
NODE_COST_NS = 30
"""What an EM step costs for each node and community, where a tie's end costs 1."""
LARGE_STEP_NS = 4e6
"""With slower steps a network is large: starts agree there, so few are needed."""
AMPLE_STRENGTH = 25
"""This much weight places a node well. Any more only deepens the local maxima."""
HEAVY_EXCESS = 5
"""Counts are heavy if they hold this many times the ample weight. They freeze EM at once."""
PATIENCE_BUDGET_NS = 3e7
"""Fruitless rounds of recombination, times the cost of a step, stay under this."""
LEAST_PATIENCE, MOST_PATIENCE = 2, 30
"""One round of each kind of cut is the least that tries both."""
PATIENCE_PER_COMMUNITY = 3
"""Each further community brings more local maxima."""
ROUNDS_PER_PATIENCE = 5
"""A search that keeps gaining a little still ends after this many times its patience."""
STEPS_IN_SMALL_SEARCH, STEPS_IN_LARGE_SEARCH, PRODUCTS_IN_LARGE_SEARCH = 1500, 150, 500
"""What a search costs in EM steps and kernel products, for the forecast of its duration."""

# Embedding
# ---------

EXTRA_VECTORS = 8
"""Eigenvectors beyond K. Small cliques take some of the leading ones in real networks."""
EMBEDDING_TOLERANCE, SIDE_TOLERANCE, LARGE_TOLERANCE = 0.02, 0.1, 0.2
"""For the main embedding, those of single starts, and large networks. EM mends rough vectors."""
SCWA_TOLERANCE = 1e-4
"""The paper's spectral method has no later step to mend its vectors."""
DENSE_NODES = 150
"""Up to here a full eigendecomposition is quicker than ARPACK."""
ARPACK_ITERATIONS, SUBSPACE_ITERATIONS = 300, 50
"""Only degenerate spectra need more, and there any basis will do."""
KMEANS_SAMPLE = 8_000
"""This many points fix the centres well enough for a start."""
KMEANS_STEPS, KMEANS_SETTLED = 10, 0.002
"""k-means ends after this many steps, or once no more than this share of the points move."""
KMEANS_RESTARTS = 3
"""With over two centres, one run often puts two of them in one group."""

# Starts
# ------

MERGED_STARTS, MOST_MERGED_STARTS = 3, 6
"""How many sets of small groups are merged into K. They differ only by k-means' luck, so for two
clear communities they go on, up to the second number, until two sets agree."""
GROUPS_PER_COMMUNITY, EXTRA_GROUPS = 2, 12
"""So many small groups that few of them straddle two communities."""
MERGES_KEPT = 2
"""The likeliest merge of impure groups is not always the one that climbs highest."""
MERGE_RESTARTS, MERGE_BATCH_ENTRIES = 8, 20_000
"""Random assignments beside the greedy one, as many as fit in one cheap array."""
MERGE_MOVES_PER_GROUP = 4
"""Steepest ascent on groups has ended long before this."""
MERGED_AT_ONCE = 3
"""One in this many of the surplus groups is joined in a round, which saves most rounds."""
CONFOUNDERS_TRIED = 8
"""Each of the strongest terms is set to 0 for one start. Weak ones cannot hide communities."""
CONFOUNDER_SHARE = 0.25
"""Nor can a term that explains less than this share of what the best partition does."""
EXTRA_CUTS, PIECES_PER_COMMUNITY = 6, 3
"""Recombination cuts K communities into about 2K + 6 pieces, and keeps 3K + 12 at most."""
JITTER = (0.6, 1.4)
"""Factors on γ for fresh starts under heavy counts, whose basins shift with γ."""

# Mean-field EM
# -------------

EM_STEPS, GROUP_STEPS = 25, 5
"""For K communities, and for small groups, which need only be tidied."""
INITIAL_DOUBT = 0.1
"""The share of each node's membership that starts spread over all the communities."""
DAMPING = 0.8
"""All nodes update at once, so full steps can swing back and forth."""
PRIOR_TIES = 0.1
"""Added to each block, so that an empty one does not forbid moves for good."""
EM_TOLERANCE = 0.004
"""The mean change in a node's memberships below which hard moves take over."""

# Hard moves
# ----------

MOVE_ROUNDS = 300
"""A climb that needs more is reported as not converged."""
LEAST_GAIN = 1e-10
"""As a share of the total weight. Smaller gains are rounding."""
ROUNDING = 1e-12
"""As a share of the fullest block. Fewer ties left in a block are an error of subtraction."""
KEPT_PROMISE = 0.1
"""Nodes that move together must gain this share of what they would one by one."""
EXACT_ENTRIES, LEAST_EXACT_NODES, MOST_EXACT_NODES = 20_000, 50, 320
"""Exact gains cost K² for each node, so only the most doubtful nodes get them."""
INCREMENTAL_SHARE, INCREMENTAL_WORK = 0.1, 100_000
"""Updating the tie counts beats recomputing them if fewer nodes move, and ties × K is larger."""
REFITS = 20
"""Rounds of refitting γ and climbing again. Two or three are usual."""
REFIT_TOLERANCE, START_TOLERANCE = 0.01, 1.0
"""In log-likelihood: for comparing maxima, and for a start that will be refitted anyway."""
SETTLING_ROUNDS = 10
"""Rounds in which the winner's labels and its exact estimates come to agree."""

# Comparing maxima
# ----------------

NEGLIGIBLE = 0.5
"""A gain in log-likelihood that is no reason to search on, or to replace a near twin."""
TWIN_SHARE = 0.01
"""Maxima that differ in fewer nodes are near twins. Keeping the first makes seeds agree."""
AGREEMENT_SHARE = 0.03
"""On a large network, a start that differs from the best in no more nodes ends the search."""
HOPELESS_SHARE = 0.5
"""A start that explains less of what the best does is dropped: it would climb for long."""
CLEAR_GAIN = 10
"""Once the best beats no communities by this much, a start that does not beat them is dropped."""
CONFIRMED_SHARE = 0.5
"""Once two sets of small groups agree with it, so is one that has under this share of its gain."""
RIVALS = 12
"""How many maxima are looked at when the likeliest has emptied a community."""
STRAY_SHARE, STRAY_NODES = 0.02, 10
"""A community under both this share of the largest and this size counts as emptied."""
DENSE_VARIANCE, LEAST_VARIANCE = 0.8, 0.2
"""0/1 ties are dense below the first ratio of variance to mean; the second bounds their boost."""
LABEL_DISCOUNT = 0.25
"""At the labels' full cost, a noisy copy of the communities would replace them. At no cost, they
would never give way to an attribute that explains them exactly."""
RUNNERS_UP, DISTINCT_SHARE = 5, 0.1
"""How many other maxima are reported, and the share of nodes that makes one worth seeing."""

# The ladder
# ----------

LEAST_OVERSHOOT, OVERSHOOT_SHARE = 3, 0.2
"""The ladder goes on past the best K by the larger of these: evidence can dip and rise again."""
LEAPS, LEAST_LEAP_SIZE = (4, 6, 9, 14, 21, 32), 8
"""The K of spectral starts, each within merging distance of the next; and the nodes that each of
their communities needs."""
SEARCHED_LEVELS = 4
"""Levels up to here also get a search of their own. They are cheap, and the most looked at."""
INNER_POWER_STEPS, OUTER_POWER_STEPS = 24, 4
"""Steps towards each kind of cut. The second kind's cost K times as much; moves mend the rest."""
POWER_SHIFT = 1 / 3
"""Added to the eigenvalues, so that the largest is the largest in magnitude too."""
POWER_JITTER = 0.1
"""The second kind of cut starts from the first, with enough noise to be able to leave it."""
CUT_STEPS = 2
"""Steps in which nodes choose between their community's two halves."""
QUICK_ROUNDS = 25
"""Rounds of moves after a split or merge. Only a split of pure noise needs more."""
LADDER_BUDGET_NS, MOST_RECOMBINATIONS = 1e7, 8
"""How often the best level is cut up and merged again: the budget over the cost of a step."""
POLISHING_ROUNDS = 4
"""Each round can move the best K by one. On a rich network they would go on gaining a little."""

# The logit model
# ---------------

LOGIT_TOLERANCE = 1e-3
"""In log-likelihood: for the estimates between moves, and the least that a move must gain."""
LOGIT_ROUNDS = 40
"""Rounds of moves. Each visits every pair, and a start from the Poisson search needs a few."""
LOGIT_START_PAIRS, LEAST_LOGIT_STARTS, MOST_LOGIT_STARTS = 1e6, 2, 8
"""How many of the Poisson search's maxima are climbed from: the first over the number of pairs."""
LOGIT_TRIAL_PAIRS, MOST_LOGIT_TRIALS, LOGIT_DOUBT = 2e4, 4, 3.0
"""Likewise for single moves that are tried although they lose, by less than the last, at fixed
parameters. In a large network one node moves the parameters too little to matter."""
ACTIVITY_STEPS = 4
"""Newton steps for a node's activity in each community, for the memberships that are reported."""
PASSES_IN_LOGIT_SEARCH = 500
"""Nanoseconds for each pair and each community or term, for the forecast of its duration."""
