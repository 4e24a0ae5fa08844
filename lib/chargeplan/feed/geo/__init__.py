"""Positions in other systems to WGS-84."""
