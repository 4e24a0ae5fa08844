"""Small trials of what a deployment needs. Each returns what it proved, or raises."""
