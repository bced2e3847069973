"""Reading battery testers' exports, whatever their layout, units and sign of current."""

from firmware_model.battery.logs.reading import Export, read_export, read_log

__all__ = ["Export", "read_export", "read_log"]
