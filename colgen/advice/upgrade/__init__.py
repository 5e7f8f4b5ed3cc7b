"""The cheapest purchase that reaches a goal. `docs/upgrade.md` has the method and its proof."""
