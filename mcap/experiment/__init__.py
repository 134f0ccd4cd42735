"""Episodes, and statistics over many of them."""
