"""The checks that judge each step from load to verdicts against its inputs.

They take another route than the rules: Polars for SQL and SQL for Polars, and multiplication for division.
"""
