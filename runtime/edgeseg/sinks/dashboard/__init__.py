"""The live view in a terminal."""

from edgeseg.sinks.dashboard.sink import DashboardSink

__all__ = ["DashboardSink"]
