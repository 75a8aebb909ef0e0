"""`python -m bidscreen`."""

from bidscreen.cli import main

main()
