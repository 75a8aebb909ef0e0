"""PJM's Data Miner 2: what to ask it, and how."""
