"""Keeps the import paths of released modules that held public names, for programs and for pickles."""

import sys
from importlib import import_module


def keep_paths(package: str, **homes: str) -> None:
    """Makes `package.name` import the module at `homes[name]`, which may be relative to the package."""
    for name, home in homes.items():
        module = sys.modules[f"{package}.{name}"] = import_module(home, package)
        vars(sys.modules[package]).setdefault(name, module)
