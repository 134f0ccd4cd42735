"""Episodes, their worlds and their recordings."""
