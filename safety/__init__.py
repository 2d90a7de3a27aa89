"""Verify the gate signals of multilevel power converters.

The public interface is the names in `__all__`, and `gateproof.testing`. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .core.errors import GateproofError
from .core.version import VERSION as __version__

__all__ = ["Finding", "GateproofError", "Result", "__version__", "check"]

if TYPE_CHECKING:
    from .api import check
    from .results.result import Finding, Result
else:
    # Loaded on first use, since the command line must prepare the process before numpy starts.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(
            import_module(".api" if name == "check" else ".results.result", __name__), name
        )

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
