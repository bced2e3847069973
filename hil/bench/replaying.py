"""Running a procedure again, from its recording and with no device."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import ValidationError

from bittrue_support import BittrueError, CheckError, InputError
from bittrue_support.errors import listing
from hil.bench.bench import Bench
from hil.bench.catalogue import BUILT_IN_PROCEDURES, find_procedure
from hil.bench.procedure import Procedure
from hil.bench.session import start
from hil.config import BenchConfig
from hil.drivers.catalogue import BUILT_IN_DRIVERS
from hil.recording import Recording
from hil.recording.playback import Playback, RecordingEnded
from hil.recording.writer import encode
from hil.transports import Port

if TYPE_CHECKING:
    from fixed_point import Design, Executor, Target


@dataclass(frozen=True)
class Replay:
    procedure: str
    samples: int
    mismatches: int
    """Samples and results that differ from those recorded."""
    first_mismatch: str | None
    results: Mapping[str, object]
    stopped: str | None
    """Why the procedure did not reach its end, as it did not when it was recorded."""


def replay(path: Path | str, *, target: "Target | None" = None, own_code: bool = False) -> Replay:
    """Runs the recorded bytes through the drivers, the procedure and the estimator again.

    No port is opened. The estimator is the bit-true model, unless `target` is another. A recording
    that names a driver or procedure that is not built in needs `own_code`, as that code will run.
    """
    recording = Recording(path)
    name, procedure, config, opened = _as_it_was(recording, own_code)
    playback = Playback(recording)
    results: Mapping[str, object] = {}
    stopped = None
    with ExitStack() as cleanup:
        bench = Bench(config, playback, cleanup)
        bench.target, bench.is_replay = target or _bit_true_model, True
        try:
            start(bench, playback, {name: config.devices[name] for name in opened}, _no_port)
            results = procedure.run(bench)
            playback.check_ended()
        except (RecordingEnded, BittrueError) as error:
            if not playback.has_ended:
                if playback.first_mismatch:
                    raise CheckError(f"{playback.first_mismatch}\n{error}") from error
                raise
            stopped = recording.last_event("end").get("error") or "the recording breaks off"
            if "results" in recording.last_event("results"):
                raise CheckError(f"{path}: the run finished, and its replay does not") from error
    mismatches, first = playback.mismatches, playback.first_mismatch
    recorded = recording.last_event("results").get("results")
    if not stopped and recorded is not None and encode(results) != encode(recorded):
        mismatches, first = mismatches + 1, first or f"{path}: the results differ"
    return Replay(name, playback.samples, mismatches, first, results, stopped)


def _as_it_was(
    recording: Recording, own_code: bool
) -> tuple[str, Procedure, BenchConfig, list[str]]:
    def allow(references: list[str]) -> None:
        if references and not own_code:
            cause = f"needs code that is not built in ({listing(references)}); --own-code runs it"
            raise InputError.at(recording.path, 1, cause)

    header = recording.header
    if not isinstance(name := header.get("procedure"), str):
        raise InputError.at(recording.path, 1, "names no procedure, so it cannot be replayed")
    try:
        config = BenchConfig.model_validate(header["config"]).at(recording.path)
        drivers = {config.devices[device].driver for device in header["opened"]}
        allow([*(drivers - set(BUILT_IN_DRIVERS)), *({name} - set(BUILT_IN_PROCEDURES))])
        for device in header["opened"]:
            config.devices[device].driver_type.Options.model_validate(
                config.devices[device].options
            )
        kind = find_procedure(name)
        procedure = kind(kind.Options.model_validate(header["options"]))
        allow(procedure.own_code())
        return name, procedure, config, header["opened"]
    except (KeyError, TypeError, ValidationError) as error:
        raise InputError.at(recording.path, 1, "does not describe a bench and a run") from error


def _bit_true_model(design: "Design") -> "Executor":
    from fixed_point import FixedExecutor

    return FixedExecutor(design)


def _no_port(name: str) -> Port:
    raise AssertionError("a replay opens no port")
