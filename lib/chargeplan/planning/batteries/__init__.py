"""Judge any plan by the battery replay: what it does to a taxi's day, to the grid and to the budget."""
