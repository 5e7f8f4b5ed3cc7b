"""The cheapest connected cover under given prices. Knows no geometry, files or master problem."""
