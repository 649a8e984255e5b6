"""Putting a network together from ties, IDs and tables, wherever they were read from."""
