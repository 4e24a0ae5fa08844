"""The replays: what a network does to the recorded days."""
