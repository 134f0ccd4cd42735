"""Compiles the circuit of a factored task.

The translator is not used here, since a circuit is simplified already.
Both write their instructions through llvm.py.
"""
