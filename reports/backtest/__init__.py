"""Presents a backtest as tables, a few sentences and charts."""
