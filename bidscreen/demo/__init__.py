"""A seeded synthetic market, written in the layouts of PJM's own files."""
