"""Price lists, as JSON or as any table."""
