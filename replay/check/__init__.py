"""What would happen to a file if it were submitted now. Nothing is stored."""
