"""Files of complex samples, read and written a chunk at a time."""

from firmware_model.carrier.files.reading import RECEIVED, SENT, open_samples, read_labels
from firmware_model.carrier.files.source import SampleSource
from firmware_model.carrier.files.writing import sample_writer

__all__ = ["RECEIVED", "SENT", "SampleSource", "open_samples", "read_labels", "sample_writer"]
