"""The Markov chain over partitions, for every family and form of network."""
