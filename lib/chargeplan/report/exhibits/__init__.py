"""The charts and tables of a study. Each module answers one question."""
