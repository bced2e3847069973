"""`bittrue bench run` and `replay`."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, On, OnOption, ReportOption
from bittrue.overwriting import check_kept
from bittrue_support import InputError
from bittrue_support.progress import announce

if TYPE_CHECKING:
    from hil.bench import Run
    from hil.config import BenchConfig

_DEVICES = Path("devices.yaml")

DevicesOption = Annotated[
    Path | None,
    typer.Option(metavar="F.yaml", help="The bench. Default: devices.yaml, else a virtual one."),
]
SpeedOption = Annotated[
    float | None,
    typer.Option(min=0.01, max=1e6, help="Of virtual devices, in multiples of real time."),
]
OutOption = Annotated[Path | None, typer.Option(metavar="F.csv", help="Write a row per sample.")]


def bench_config(path: Path | None, **simulation: float | None) -> "BenchConfig":
    from hil.config import VIRTUAL_BENCH, read_devices

    if any(value != value for value in simulation.values()):
        raise InputError("--speed must be a number")
    if path is None and not _DEVICES.exists():
        announce("There is no devices.yaml here, so the bench is the built-in virtual one.")
        return (
            read_devices(VIRTUAL_BENCH).at(Path("the virtual bench")).with_simulation(**simulation)
        )
    return read_devices(path or _DEVICES).with_simulation(**simulation)


def run(
    context: typer.Context,
    procedure: Annotated[
        str | None, typer.Argument(help="A name from `bench list`, or file.py:Class.")
    ] = None,
    devices: DevicesOption = None,
    on: OnOption = On.MCU,
    speed: SpeedOption = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Of the virtual devices' noise.")] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="F.jsonl", help="The recording. Default: a new file in recordings/."),
    ] = None,
    out: OutOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
    wants_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this, and a procedure's own options.")
    ] = False,
) -> None:
    """Run a procedure, and record it. The procedure's own options follow its name."""
    if wants_help:
        print(context.get_help() + (f"\n\n{_help_of(procedure)}" if procedure else ""))
        return
    from bittrue.live import live_display
    from bittrue.targets import target_for
    from hil.bench import run_procedure
    from hil.bench.catalogue import BUILT_IN_PROCEDURES, make_procedure

    if procedure is None or procedure.startswith("-"):
        raise InputError(f"name a procedure first: {', '.join(BUILT_IN_PROCEDURES)}")
    config = bench_config(devices, speed=speed, seed=seed)
    options = _options_in(context.args)
    record = record or _new_recording(procedure)
    files = [it for _, it in make_procedure(procedure, options).options if isinstance(it, Path)]
    _check_apart(record, out, report, *files)
    for file in (config.path, *files):
        check_kept(file, "a file of the run", (out, report))
    was_there = record.exists()
    with live_display(procedure) as show:
        target = None if on is On.MCU else target_for(on)
        done = run_procedure(config, procedure, options, record=record, target=target, watcher=show)
    if isinstance(done.error, InputError) and not done.figures.get("samples"):
        if not was_there:
            record.unlink(missing_ok=True)  # It was refused, and there is nothing to keep.
        raise done.error
    _conclude(done, record, out, report, as_json)


def _conclude(
    done: "Run", record: Path, out: Path | None, report: Path | None, as_json: bool
) -> None:
    if done.error:
        with suppress(OSError):  # The terminal may have gone, and the files are still wanted.
            print(f"error: {done.error}", file=sys.stderr)
    if done.figures.get("samples"):
        try:
            _write_files(record, out, report, own_code=True)
        except InputError as error:
            if not done.error:
                raise InputError(f"{error}; `bench replay {record}` can write it again") from None
            print(f"error: {error}", file=sys.stderr)
    status = done.error.exit_status if done.error else 0 if done.passed else 1
    result = {
        "procedure": done.procedure,
        "passed": done.passed,
        "results": done.results,
        **done.figures,
        "outputs": done.outputs,
        "recording": record if record.exists() else None,
    } | ({"error": str(done.error), "exit_status": status} if done.error else {})
    verdict = "stopped" if done.error else "finished" if done.passed else "FAILED"
    lines = [f"{done.procedure} {verdict}", *_result_lines(done.results)]
    if figures := done.figures:
        lines.append(
            f"{figures['samples']:,} samples; jitter {1e3 * figures['jitter_s']:.2f} ms, worst "
            f"{1e3 * figures['worst_lateness_s']:.2f} ms; "
            f"{figures['missed_deadlines']:,} missed deadlines"
        )
        if figures["checked_steps"]:
            lines.append(f"{figures['checked_steps']:,} steps of the firmware equal the model's")
    if done.outputs:
        lines.append(f"outputs: {in_a_line(done.outputs)}")
    files = {"recording": record, "samples": out, "report": report}
    lines += [f"{kind}: {path}" for kind, path in files.items() if path and path.exists()]
    finish(result, "\n".join(lines), as_json=as_json)
    raise typer.Exit(status)


def replay(
    recording: Annotated[Path, typer.Argument(help="What `bench run` recorded.")],
    on: OnOption = On.FIXED,
    own_code: Annotated[
        bool,
        typer.Option("--own-code", help="Run the drivers and procedure that it names by file."),
    ] = False,
    out: OutOption = None,
    report: ReportOption = None,
    devices: Annotated[Path | None, typer.Option(hidden=True)] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a recording through the drivers and the estimator again, with no device."""
    from bittrue.targets import target_for
    from hil import bench

    check_kept(recording, "the recording", (out, report))
    _write_files(recording, out, report, own_code=own_code)
    again = bench.replay(recording, target=target_for(on), own_code=own_code)
    verdict = (
        f"{again.mismatches:,} differ. The first: {again.first_mismatch}"
        if again.mismatches
        else "all as recorded"
    )
    lines = [f"{again.procedure}: {again.samples:,} samples replayed; {verdict}"]
    lines += [f"the run stopped early: {again.stopped}"] if again.stopped else []
    text = "\n".join(lines + _result_lines(again.results))
    finish(vars(again), text, as_json=as_json, passed=not again.mismatches)


def in_a_line(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {_shown(value)}" for name, value in values.items())


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _result_lines(results: Mapping[str, object]) -> list[str]:
    return [f"  {name}: {_shown(value)}" for name, value in results.items()]


def _check_apart(recording: Path, *others: Path | None) -> None:
    """The recording need not exist yet."""
    if any(path and path.resolve() == recording.resolve() for path in others):
        raise InputError.at(recording, None, "is the recording; name another file")


def _write_files(path: Path, out: Path | None, report: Path | None, *, own_code: bool) -> None:
    from hil.recording import Recording

    if out:
        Recording(path).write_csv(out)
    if report:
        from bittrue.reports.bench import bench_page

        bench_page(Recording(path), own_code=own_code).write(report)


def _new_recording(procedure: str) -> Path:
    from datetime import datetime
    from itertools import count

    stem = f"{procedure.rpartition(':')[2]}-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (Path("recordings", stem + f"-{n}" * (n > 1) + ".jsonl") for n in count(1))
    return next(path for path in paths if not path.exists())


def _options_in(words: Sequence[str]) -> dict[str, object]:
    """Reads `--name value`, `--name=value`, `--flag` and `--no-flag`."""
    options: dict[str, object] = {}
    rest = list(words)
    while rest:
        if not (word := rest.pop(0)).startswith("--"):
            raise InputError(f'"{word}" is no option; write --name value')
        flag, has_value, value = word[2:].partition("=")
        name = flag.replace("-", "_")
        if has_value or (rest and not rest[0].startswith("--")):
            options[name] = value if has_value else rest.pop(0)
        else:
            options[name.removeprefix("no_")] = not name.startswith("no_")
    return options


def _help_of(name: str) -> str:
    from hil.bench.catalogue import find_procedure, flag_of, summary_of

    kind = find_procedure(name)
    rows = [
        (flag_of(key), "required" if it.is_required() else it.default, it.description or "")
        for key, it in kind.Options.model_fields.items()
    ]
    return f"{name}: {summary_of(kind)}\n\n{text_table(['option', 'default', ''], rows)}"
