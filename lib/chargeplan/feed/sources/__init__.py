"""Where a feed lives, and how its bytes or rows reach the executors."""
