"""Proves that stored results are intact and follow from the archived files."""
