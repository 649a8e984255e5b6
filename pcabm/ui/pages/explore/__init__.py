"""The search for other structures, and the ways to go deeper into one."""
