"""A vehicle-day's distance, stops and checkpoints."""
