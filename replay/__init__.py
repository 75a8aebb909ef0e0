"""Computing without storing: check and fit, verify, diff and backtest."""
