"""A recording as one page."""
