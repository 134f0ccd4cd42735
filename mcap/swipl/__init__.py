"""The one bridge to SWI-Prolog, and a domain's files loaded behind it."""
