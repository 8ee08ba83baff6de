"""Importing large packages quickly."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import SimpleNamespace


@contextmanager
def collector_paused() -> Iterator[None]:
    """PyTorch's modules are many objects and no garbage, so searching them only delays the start and exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def put_off(package: str, **members: object) -> Iterator[None]:
    """Let a package that is not yet imported seem for a while to have only these members, or to be absent."""
    if package in sys.modules:
        yield
        return
    sys.modules[package] = SimpleNamespace(**members) if members else None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[package]


def try_import(package: str) -> None:
    """Import all of a package or none of it, so that a later import can start afresh."""
    try:
        import_module(package)
    except (ImportError, AttributeError):
        for name in [name for name in sys.modules if name.startswith(f"{package}.")]:
            del sys.modules[name]
