"""The file that marks a folder's pings as made up, so that plans made from them say so."""

SYNTHETIC_MARKER = "SYNTHETIC.md"
