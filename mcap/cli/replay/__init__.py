"""`mcap replay`: a recording as one page."""
