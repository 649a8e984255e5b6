"""What outlasts a run of a page: sessions, their memory, and their jobs."""
