"""Finding what the modules of a package define, so that a new module needs no list to name it."""

import pkgutil
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


def defined_in(package: str, kind: type[T]) -> list[T]:
    """The instances of `kind` at the top of the package's modules, each once."""
    names = (module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    values = (
        value for name in names for value in vars(import_module(f"{package}.{name}")).values()
    )
    return list({id(value): value for value in values if isinstance(value, kind)}.values())
