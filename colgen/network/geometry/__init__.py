"""Distances, lines of sight and areas."""
