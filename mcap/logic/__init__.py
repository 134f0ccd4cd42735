"""The bridge to SWI-Prolog, states as bitsets, and remembered answers."""
