"""A loaded domain: its states, its checks, and explanations of its programs."""
