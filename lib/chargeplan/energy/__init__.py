"""Charge curves, tariffs and load."""
