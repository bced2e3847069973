"""Kalman fits of charged tracks in a magnetic field, after ND-GAr's."""

from firmware_model.track.fits import Fits, write_fits
from firmware_model.track.fitting import fit_tracks
from firmware_model.track.helix import Helix
from firmware_model.track.hits import Hits, read_hits, write_hits
from firmware_model.track.model import track_model
from firmware_model.track.settings import Settings
from firmware_model.track.simulation import Toy, simulate

__all__ = [
    "Fits",
    "Helix",
    "Hits",
    "Settings",
    "Toy",
    "fit_tracks",
    "read_hits",
    "simulate",
    "track_model",
    "write_fits",
    "write_hits",
]
