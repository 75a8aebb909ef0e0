"""A backtest for people: its tables, a few sentences, and charts."""
