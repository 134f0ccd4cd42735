"""What a domain declares: the queries that describe it, and how its world takes a step."""
