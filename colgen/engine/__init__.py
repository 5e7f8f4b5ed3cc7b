"""Column generation for any kind of column, of which it knows only what the column drains."""
