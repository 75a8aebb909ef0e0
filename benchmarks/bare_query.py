"""Baseline: one DuckDB query from the CSV files to verdicts, in floats, with no checks or revisions."""

from pathlib import Path

import duckdb

if __name__ == "__main__":
    query = Path(__file__).with_suffix(".sql").read_text()
    duckdb.execute(f"SET enable_progress_bar = false; COPY ({query}) TO 'bare_query.parquet'")
