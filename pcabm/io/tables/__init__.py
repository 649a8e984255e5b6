"""The second stage: from text or typed columns to a grid of cells with a header."""
