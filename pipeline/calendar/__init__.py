"""The multi-project calendar: when each project starts. `placing` is the way in."""
