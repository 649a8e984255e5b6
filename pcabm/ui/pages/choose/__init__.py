"""The page that helps to choose K and the covariates."""
