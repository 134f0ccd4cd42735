"""PPDDL and PDDL problems, translated to declared Prolog dynamics."""
