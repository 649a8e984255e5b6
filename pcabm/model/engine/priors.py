"""The priors of the block rates and the communities' shares. docs/method.md gives the reasons."""

import numpy as np

SHAPES = np.geomspace(0.1, 100, 13)
LOG_SHAPE_PRIOR = np.log(np.sqrt(SHAPES) / np.sqrt(SHAPES).sum())
"""How alike the rates of one set of blocks may be: the shapes of their gamma prior. Faint ties
cannot afford a rate of its own for each block, so the prior leans towards alike."""
MEAN_SHAPE = 2.0
"""Of the inverse gamma prior of a set's mean, around the overall rate.

For amounts, in standard deviations of one tie, this and the shapes are precisions of normal priors.
"""
EVENNESS = np.array([1.0, 2.0, 4.0, 10.0, 30.0])
LOG_EVENNESS_PRIOR = np.log([0.005, 0.005, 0.02, 0.12, 0.85])
"""Values of the shares' Dirichlet prior. With a low one, faint communities dwindle away; clear ties
can afford it, and so keep their small communities."""
