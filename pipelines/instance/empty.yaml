# Read in place of a dagster.yaml; storage.py says why.
