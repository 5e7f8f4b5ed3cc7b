"""What limits a lifetime, what would extend it, and how to put a schedule to work."""
