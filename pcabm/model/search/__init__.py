"""Finding communities: where the chain starts, how long it runs, and how K is chosen."""
