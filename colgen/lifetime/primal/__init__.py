"""Long schedules without a master over the whole network."""
