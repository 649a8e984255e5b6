"""Choosing the model: which covariates, and how many communities."""
