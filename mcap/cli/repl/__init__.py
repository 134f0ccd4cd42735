"""`mcap repl`: queries and stepping at a prompt."""
