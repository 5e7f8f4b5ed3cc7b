"""The checker of purchases."""
