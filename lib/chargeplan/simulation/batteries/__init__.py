"""Play a fleet's tracks with batteries, through a network of stations."""
