"""Choosing, checking, comparing and exploring fits."""
