"""A reader for each file format. Most give tables, whose columns are then guessed in one place."""
