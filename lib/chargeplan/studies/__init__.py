"""A study, its recommendation and its tables."""
