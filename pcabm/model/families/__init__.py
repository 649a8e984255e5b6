"""The kinds of tie that the model can describe. Only these modules know one from another."""
