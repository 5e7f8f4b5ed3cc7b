"""Checks of charges and bounds where seasons change the harvest. docs/seasons.md has the arguments."""
