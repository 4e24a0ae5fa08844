"""The queue model of one site."""
