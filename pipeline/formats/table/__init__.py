"""Task lists as people keep them, in CSV, TSV and XLSX. `task_list` puts the parts together."""
