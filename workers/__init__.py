"""The Celery app, its thin tasks, and the dispatch and recovery of their messages."""
