"""Maximum lifetime by column generation."""
