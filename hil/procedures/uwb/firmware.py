"""The tag firmware with a simulated run in place of its radio and IMU."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from firmware_model.uwb import tag_model
from firmware_model.uwb.metrics import scenario_errors
from firmware_model.uwb.simulation import rail, slalom
from firmware_model.uwb.ukf.scenario import CourseName
from fixed_point import FixedExecutor
from hil.bench import Bench, Procedure
from hil.bench.in_loop import CheckedExecutor
from hil.drivers.bittrue_tag import BittrueTag, tag_design

_PERIOD_S = 0.05


class FirmwareRun(Procedure):
    """Play a simulated run's time stamps and IMU into the tag firmware, and check every bit."""

    class Options(Procedure.Options):
        course: CourseName = Field("slalom", description="slalom or rail.")
        duration_s: float = Field(20, ge=1.5, le=60, description="The most of the run to play.")
        max_rmse_m: float = Field(0.1, gt=0, description="The horizontal error that passes.")

    options: Options
    roles = ("tag-firmware",)
    report = "bittrue.reports.uwb:add_live_sections"

    def run(self, bench: Bench) -> Mapping[str, object]:
        board = bench.device("tag-firmware", BittrueTag).executor
        make_scenario = tag_model(course=self.options.course).scenario
        assert make_scenario
        scenario = make_scenario(bench.config.simulation.seed, None)
        time_s = np.cumsum(scenario.inputs["step_s"])
        scenario = scenario.head(int(np.searchsorted(time_s, self.options.duration_s)))
        ends = np.flatnonzero(np.diff(time_s[: scenario.steps] // _PERIOD_S, append=np.inf)) + 1

        positions_m, start = [], 0
        with FixedExecutor(tag_design()) as model:
            tag = CheckedExecutor(board, model)
            tag.set_parameters(scenario.parameters)
            for end, _ in zip(ends.tolist(), bench.ticks(_PERIOD_S), strict=False):
                outputs = tag.run({name: it[start:end] for name, it in scenario.inputs.items()})
                positions_m.append(outputs["position_m"])
                start, true_m = end, scenario.truth["position_m"][end - 1]
                bench.sample(
                    x_m=outputs["position_m"][-1, 0],
                    y_m=outputs["position_m"][-1, 1],
                    sigma_m=np.sqrt(outputs["variance_m2"][-1, :2].sum()),
                    blocked=int(outputs["blocked"].sum()),
                    true_x_m=true_m[0],
                    true_y_m=true_m[1],
                )
        errors = scenario_errors(scenario, {"position_m": np.concatenate(positions_m)})
        anchors = {"slalom": slalom, "rail": rail}[self.options.course]().anchors
        return {
            "passed": errors["rmse_m"] <= self.options.max_rmse_m,
            "steps_equal_to_the_model": tag.steps,
            **errors,
            "anchors": dict(zip(anchors.names, anchors.position_m.tolist(), strict=True)),
        }
