"""Project files: everything a user has done, in one versioned file without pickles."""
