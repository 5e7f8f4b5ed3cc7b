"""Routes that a node can load: few parents over the whole schedule, and few hops."""
