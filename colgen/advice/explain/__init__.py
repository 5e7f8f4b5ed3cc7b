"""What limits a lifetime, and where another sensor would help."""
