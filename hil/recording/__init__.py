"""Recordings: JSON Lines, appended to and never rewritten. docs/bench.md gives the format."""

from hil.recording.reader import Recording
from hil.recording.writer import RecordingError

__all__ = ["Recording", "RecordingError"]
