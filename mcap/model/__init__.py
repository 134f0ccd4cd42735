"""Domains: their files, dynamics and worlds."""
