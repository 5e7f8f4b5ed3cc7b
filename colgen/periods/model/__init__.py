"""A network priced for fixed periods, and what a period of work costs in it."""
