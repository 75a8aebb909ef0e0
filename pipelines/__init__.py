"""How work starts: the command line, Definitions, jobs, schedules and sensors."""
