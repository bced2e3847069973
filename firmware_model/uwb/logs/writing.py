"""A simulated run as the tables that the commands read."""

from pathlib import Path

import numpy as np

from bittrue_support.tables import write_table
from bittrue_support.tables.writer import Cells
from firmware_model.uwb.records import Floats
from firmware_model.uwb.simulation import Simulated

_TRUTH_STRIDE = 5


def write_run(folder: Path, run: Simulated) -> dict[str, Path]:
    anchors, ranges, imu, truth = vars(run.session).values()

    def axes(pattern: str, values: Floats) -> dict[str, Cells]:
        return dict(zip(map(pattern.format, "xyz"), values.T.round(5), strict=True))

    heard = {"time_s": ranges.time_s.round(6), "anchor": np.array(anchors.names)[ranges.anchor]}
    tables: dict[str, dict[str, Cells]] = {
        "anchors": {"anchor": anchors.names} | axes("{}_m", anchors.position_m),
        "stamps": heard | run.stamps_of("final"),
        "ranges": heard | {"range_m": ranges.range_m.round(4), "truly_blocked": run.blocked},
        "imu": {"time_s": imu.time_s.round(6)}
        | axes("a{}", imu.acceleration_m_s2)
        | axes("g{}", imu.rotation_rad_s),
        "truth": {"time_s": truth.time_s[::_TRUTH_STRIDE].round(6)}
        | axes("{}_m", truth.position_m[::_TRUTH_STRIDE]),
    }
    files = {name: folder / f"{name}.csv" for name in tables}
    for name, columns in tables.items():
        write_table(files[name], columns)
    return files
