"""Carrier recovery for coherent QAM: block Kalman filters, the receiver around them, and a link."""

from firmware_model.carrier.experiments import measure_cost, measure_link, required_osnr
from firmware_model.carrier.link.channel import Link, transmit
from firmware_model.carrier.link.fibre import Fibre
from firmware_model.carrier.model import carrier_lkf_model, carrier_ukf_model
from firmware_model.carrier.modulation import Modulation
from firmware_model.carrier.receiver.acquisition import NoLockError
from firmware_model.carrier.recovery import Recovery, recover, tracker_on
from firmware_model.carrier.settings import Filter, Observation, Structure, Tuning

__all__ = [
    "Fibre",
    "Filter",
    "Link",
    "Modulation",
    "NoLockError",
    "Observation",
    "Recovery",
    "Structure",
    "Tuning",
    "carrier_lkf_model",
    "carrier_ukf_model",
    "measure_cost",
    "measure_link",
    "recover",
    "required_osnr",
    "tracker_on",
    "transmit",
]
