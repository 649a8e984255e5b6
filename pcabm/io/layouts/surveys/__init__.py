"""The two layouts with a row for each respondent: nominations, and rosters."""
