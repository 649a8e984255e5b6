"""The page of the fit and its results."""
