"""A load as a whole: what it read, whether it may be stored, and storing it."""
