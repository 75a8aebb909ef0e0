"""`python -m bidscreen`."""

from pipelines.cli import main

main()
