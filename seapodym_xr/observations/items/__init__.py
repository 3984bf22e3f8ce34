"""The cost, item by item: scores, the table of predictions, and what a term was made from."""
