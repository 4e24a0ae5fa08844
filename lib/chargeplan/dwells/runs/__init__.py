"""Pings to runs on the executors, and runs to dwells."""
