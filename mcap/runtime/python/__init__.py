"""The `python` engine: a task as generated Python."""
