"""The `mcap` command."""
