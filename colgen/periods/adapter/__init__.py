"""From a lifetime schedule to a plan in whole periods."""
