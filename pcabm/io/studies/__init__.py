"""Sources that hold several groups, relations or waves."""
