"""The search for the best mixes where seasons change the harvest. docs/seasons.md has the model and the proof."""
