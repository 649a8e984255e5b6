"""The parameters and their uncertainty, for given communities."""
