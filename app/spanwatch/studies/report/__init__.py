"""A backtest as one page that needs no other file, for the engineer who must decide and sign."""
