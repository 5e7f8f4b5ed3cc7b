"""Figures of many runs, in the size and style of a two-column paper."""
