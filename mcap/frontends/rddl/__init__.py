"""RDDL problems, through pyRDDLGym."""
