"""Our JSON documents beside the instance: results, plans and moves, and the energy models and scenarios behind them."""
