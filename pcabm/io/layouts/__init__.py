"""What a table means: each layout proposes a reading, and the judge compares them."""
