"""Other people's environments as domains. docs/environments.md describes them."""
