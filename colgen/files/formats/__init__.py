"""A reader for each file format, most of which give tables of nodes."""
