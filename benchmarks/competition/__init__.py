"""MCAP beside PROST on the MDPs of the 2011 and 2014 planning competitions."""
