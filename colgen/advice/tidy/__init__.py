"""A simpler schedule from a solved one."""
