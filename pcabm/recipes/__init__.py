"""Where a network came from, and what was done to it, as one value that never changes."""
