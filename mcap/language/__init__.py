"""Program terms, their syntax and their meaning. Knows no Prolog engine."""
