"""A task whose state is a fixed list of variables, each with its own law, as RDDL has it."""
