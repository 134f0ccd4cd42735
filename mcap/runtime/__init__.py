"""The three engines, each of which moves a cursor through states and programs."""
