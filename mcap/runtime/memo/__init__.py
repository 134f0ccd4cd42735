"""The `python` engine: Prolog's answers, remembered by what they read."""
