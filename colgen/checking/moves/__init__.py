"""The checker of moves and their lower bounds."""
