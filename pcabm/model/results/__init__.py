"""What a fit reports: its estimates, tables and cautions."""
