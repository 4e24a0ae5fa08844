"""Users' site tables and boundaries."""
