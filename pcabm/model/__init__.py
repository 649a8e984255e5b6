"""The model, in stages: design, likelihoods, estimation, search, results, and ``fitting``."""
