"""Functions that can only be called: torch modules and Python callbacks."""
