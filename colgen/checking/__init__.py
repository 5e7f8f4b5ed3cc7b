"""Independent checkers of schedules, bounds, plans and moves, which import no solver of ours."""
