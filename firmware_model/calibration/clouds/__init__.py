"""Point clouds, and the files and messages that they come in."""
