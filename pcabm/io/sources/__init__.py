"""The first stage: from a path or an upload to bytes, the files in an archive, and text."""
