"""One reader for geographic files. It never follows a reference to a URL or to another file."""
