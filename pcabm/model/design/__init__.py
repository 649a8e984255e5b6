"""Which pairs exist, the terms' values on them, and fast sums of their exposure."""
