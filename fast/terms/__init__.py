"""What a solver needs from each kind of term: its blocks, its oracle, and the machinery behind them."""
