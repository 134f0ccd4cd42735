"""Where the files shipped with the package are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def _shipped(name: str) -> Path:
    """A wheel holds the folder inside the package, a checkout beside it."""
    inside = PACKAGE / f"_{name}"
    return inside if inside.is_dir() else PACKAGE.parent / name


PROLOG = _shipped("prolog")
DOMAINS = _shipped("domains")
