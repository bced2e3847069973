"""Reports: one module for each kind, all made of a `Page` and its `Plot`s."""

from bittrue.reports.builder.page import Page
from bittrue.reports.builder.plot import Plot

__all__ = ["Page", "Plot"]
