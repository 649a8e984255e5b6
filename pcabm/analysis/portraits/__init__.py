"""Who is in each community, and what the model makes of the ties."""
