"""The lifetime where seasons change the harvest and cells have a ceiling. docs/seasons.md has the model."""
