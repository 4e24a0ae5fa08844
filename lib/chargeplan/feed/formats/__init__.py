"""Bytes in, columns of values out."""
