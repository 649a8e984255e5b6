"""Where to draw each node. Positions are (n, 2), with NaN for a node that is not drawn."""
