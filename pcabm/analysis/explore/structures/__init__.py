"""The search for other structures, and what it gives."""
