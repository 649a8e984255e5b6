"""Looking past one fit, for other divisions of the same nodes."""
