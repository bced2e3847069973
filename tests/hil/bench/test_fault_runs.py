import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from hil.recording import Recording
from tests.hil.bench.fault_runs import FAULTS, FaultRun

pytestmark = pytest.mark.xdist_group("fault runs")


def play_all(folder, cases, timeout_s=1.0):
    def play(case):
        return FaultRun(folder / "{}-{}".format(*case), *case, timeout_s).play()

    with ThreadPoolExecutor(5) as pool:
        return list(pool.map(play, cases))


def violations(outcomes):
    return [violation for outcome in outcomes for violation in outcome.violations]


def test_each_fault_ends_with_outputs_off_and_a_whole_recording(tmp_path):
    outcomes = play_all(tmp_path, [(fault, seed) for seed, fault in enumerate(FAULTS)])
    assert violations(outcomes) == []
    # On a busy machine a time-out may stop a run, safely, before its own fault does.
    assert sum(outcome.was_named for outcome in outcomes) > len(outcomes) / 2


class WithoutGuardian(FaultRun):
    def _inject(self):
        guardian = Recording(self.path).last_event("guarded")["process"]
        for _ in range(100):
            os.kill(self.controller.pid, signal.SIGSTOP)
            time.sleep(0.3)
            if self._live():
                break
            os.kill(self.controller.pid, signal.SIGCONT)
            time.sleep(0.1)
        os.kill(guardian, signal.SIGKILL)
        self.controller.kill()


def test_the_judge_sees_what_a_kill_does_without_the_guardian(tmp_path):
    outcome = WithoutGuardian(tmp_path / "run", "SIGKILL", 0, 10.0).play()
    assert "an output within reach is on" in outcome.violations[0]


@pytest.mark.slow
def test_208_seeded_fault_runs(tmp_path):
    outcomes = play_all(tmp_path, [(fault, seed) for seed in range(16) for fault in FAULTS])
    assert violations(outcomes) == []
    for fault in FAULTS:
        own = [outcome for outcome in outcomes if outcome.fault == fault]
        print(
            fault,
            sum(it.was_on for it in own),
            "with power on,",
            sum(it.was_named for it in own),
            "named",
        )
        assert sum(outcome.was_on and outcome.was_named for outcome in own) >= 2
