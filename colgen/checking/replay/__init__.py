"""Run a schedule or a plan through time, as its nodes would. Like the checkers, it shares no logic with the solver."""
