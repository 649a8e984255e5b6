"""Finding the communities."""
