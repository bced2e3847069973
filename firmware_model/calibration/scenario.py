"""The `icp` kernel's stimulus: one iteration's correspondences at a simulated site."""

import numpy as np

from firmware_model.calibration.accumulator import kernel_job
from firmware_model.calibration.reference import Pairs
from firmware_model.calibration.registration.matching import Matcher
from firmware_model.calibration.registration.overlap import find_overlap
from firmware_model.calibration.registration.settings import Settings
from firmware_model.calibration.simulation.sensors import REFERENCE, SENSORS
from firmware_model.calibration.simulation.street import Street
from fixed_point import Scenario


def simulated_scenario(seed: int = 0, steps: int | None = None) -> Scenario:
    """The second lidar's true partners, seen from its drawing's pose. A longer run repeats them."""
    generator, sensor, settings = np.random.default_rng(seed), SENSORS["lidar2"], Settings()
    street = Street(generator)
    clouds = REFERENCE.scan(street, generator), sensor.scan(street, generator)
    overlap = find_overlap(*clouds, sensor.truth, settings)
    found = Matcher(overlap, settings, settings.correspondences).match(sensor.truth, 0.0).pairs
    found = found._replace(weights=found.weights / found.weights.max())
    # Shuffled, so that even the first few steps span the scene.
    order = generator.permutation(len(found.weights))
    job = kernel_job(Pairs(*(values[order] for values in found)), sensor.drawing)
    rows = np.arange(steps or len(order)) % len(order)
    return Scenario({name: values[rows] for name, values in job.inputs.items()}, job.parameters)
