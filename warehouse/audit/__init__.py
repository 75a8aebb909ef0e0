"""Proving that stored results are whole and follow from their sources, and seeing what was restated."""
