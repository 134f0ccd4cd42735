"""Drawing anew what an environment's observations hide. `belief.py` explains the method."""
