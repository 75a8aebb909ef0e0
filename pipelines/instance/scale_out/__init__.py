"""Runs on Celery workers, with Redis for the queue and PostgreSQL for the run history. An optional extra."""
