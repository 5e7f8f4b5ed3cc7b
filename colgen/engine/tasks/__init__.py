"""What the scheduler runs: column generation, and the searches for schedules and bounds beside it."""
