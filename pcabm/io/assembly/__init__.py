"""The last stage: from a listing of ties and a node table to a network."""
