"""The checker of schedules and their upper bounds."""
