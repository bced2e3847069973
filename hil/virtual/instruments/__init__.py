"""A twin for each driver. None shares code with its driver, so each checks the other."""
