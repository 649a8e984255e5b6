"""The app's long work, done in a bounded pool of other processes."""
