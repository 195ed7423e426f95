"""A study's config: read from YAML, checked, and typed."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Loaded on first use, since the model imports `user_code`, which imports `fields`."""
    if name not in ("Study", "load_study"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.model"), name)
