"""The likelihood, written once. Everything after it is written against these classes."""
