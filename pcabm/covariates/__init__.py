"""Covariate terms: their spelling, their values on pairs, and their meaning in words."""
