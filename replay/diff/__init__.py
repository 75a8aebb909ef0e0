"""What restated inputs or settings would change in the results that are final."""
