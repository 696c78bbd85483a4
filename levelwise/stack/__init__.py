"""The whole service on one machine: what `levelwise up` runs."""
