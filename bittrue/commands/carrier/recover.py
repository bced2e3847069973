"""`bittrue carrier recover`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from bittrue.commands.carrier import options as shared
from bittrue.console import finish, labelled_lines
from bittrue.options import FormatsOption, JsonFlag, On, OnOption, ReportOption
from bittrue_support import InputError


def recover(
    samples: Annotated[Path, typer.Argument(help="CSV, workbook, NPY, NPZ, MAT or SigMF.")],
    modulation: shared.ModulationOption,
    baud: shared.BaudOption = 10e9,
    out: Annotated[
        Path | None, typer.Option(help="The symbols at unit power: CSV, NPY, MAT or SigMF.")
    ] = None,
    decisions: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Each symbol's data and lock flag.")
    ] = None,
    columns: Annotated[
        str, typer.Option(metavar="I,Q", help="The columns or variables, or one complex one.")
    ] = "",
    sample_rate: Annotated[
        float | None, typer.Option(help="Of an oversampled waveform, whose timing is then found.")
    ] = None,
    roll_off: Annotated[float, typer.Option(help="Of its root-raised-cosine pulses.")] = 0.2,
    sent: Annotated[
        Path | None, typer.Option(help="The sent symbols, used only to count errors and slips.")
    ] = None,
    known: Annotated[
        Path | None, typer.Option(help="A header of known symbols, which fixes the quadrant.")
    ] = None,
    known_period: Annotated[
        int | None, typer.Option(help="Symbols from one header to the next, if it repeats.")
    ] = None,
    differential: shared.DifferentialFlag = False,
    linewidth_hz: Annotated[
        float | None, typer.Option(help="Of each of two lasers.  [default: baud / 1e5]")
    ] = None,
    frequency_walk_hz: Annotated[
        float | None,
        typer.Option(help="RMS change of frequency in a symbol.  [default: baud / 2e6]"),
    ] = None,
    least_lock: Annotated[
        float, typer.Option(min=0, max=1, help="The share of symbols in lock that passes.")
    ] = 0.5,
    model: shared.ModelOption = "carrier-ukf",
    lanes: shared.LanesOption = 44,
    observation: shared.ObservationOption = "all",
    steady_gain: shared.SteadyGainFlag = False,
    formats: FormatsOption = None,
    on: OnOption = On.FIXED,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find and remove the carrier of a recorded signal."""
    from bittrue.reports.carrier import carrier_page, headline
    from firmware_model import carrier
    from firmware_model.carrier import jobs
    from firmware_model.carrier.files import open_samples, read_labels
    from firmware_model.carrier.history import History
    from firmware_model.carrier.options import structure_and_link
    from firmware_model.carrier.receiver.ambiguity import KnownSymbols

    shared.check_distinct([samples, sent, known, formats], [out, decisions, report])
    if known_period is not None and not known:
        raise InputError("--known-period needs --known")
    structure, _ = structure_and_link(
        filter=model,
        modulation=modulation,
        lanes=lanes,
        observation=observation,
        steady_gain=steady_gain,
    )
    tuning = carrier.Tuning.from_hertz(baud, linewidth_hz, frequency_walk_hz)
    constellation = structure.modulation
    source = open_samples(samples, names=[name.strip() for name in columns.split(",") if name])
    header = None
    if known:
        header = KnownSymbols(constellation.points[read_labels(known, constellation)], known_period)
    sent_labels = read_labels(sent, constellation) if sent else None

    history = History(lanes)
    sinks: list[jobs.Sink] = [history] if report else []
    with ExitStack() as stack:
        if out:
            sinks.append(stack.enter_context(jobs.symbol_sink(out, baud)))
        if decisions:
            sink = jobs.decision_sink(decisions, constellation, differential)
            sinks.append(stack.enter_context(sink))
        recovery = carrier.recover(
            jobs.symbol_chunks(source, baud, sample_rate, roll_off),
            stack.enter_context(shared.open_tracker(structure, formats, on)),
            tuning=tuning,
            known=header,
            sent=sent_labels,
            differential=differential,
            sinks=sinks,
        )

    passed = recovery.locked_share >= least_lock
    verdict = f"Locked on {recovery.locked_share:.1%} of the symbols"
    if not passed:
        verdict = f"no lock on {1 - recovery.locked_share:.1%} of the symbols: "
        verdict += recovery.why_unlocked
    elif not (known or differential):
        verdict += ", up to a quarter turn" + " in each lock" * (recovery.acquisitions > 1)
    if report:
        page = carrier_page(
            recovery, history, baud, source=samples.name, verdict=verdict, passed=passed
        )
        page.write(report)
    lines = labelled_lines(headline(recovery, baud), written=(out, decisions, report))
    result = {"model": model, "on": on, "locked": passed, **recovery.figures(baud), "out": out}
    finish(result, f"{verdict}\n{lines}", as_json=as_json, passed=passed)
