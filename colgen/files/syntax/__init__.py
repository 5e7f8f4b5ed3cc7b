"""From bytes to text and trees, within the limits on size and nesting."""
