"""Scheduling, with no database, queue or HTTP. `pipeline.stages` is the way in."""
