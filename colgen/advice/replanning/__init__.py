"""The best plan for the time that remains, and who must change for it."""

from colgen.advice.replanning.planning import remaining_instance, replan

__all__ = ["remaining_instance", "replan"]
