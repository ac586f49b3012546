"""The compiled core, if a C++ compiler was at hand during the install. Otherwise Python does its work."""

try:
    from edgeseg import _native as core
except ImportError:
    core = None  # type: ignore[assignment]

__all__ = ["core"]
