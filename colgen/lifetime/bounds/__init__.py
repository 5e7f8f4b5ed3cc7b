"""Upper bounds on the lifetime that need no pricing."""
