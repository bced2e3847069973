"""`bittrue carrier simulate` and `osnr`: the commands on the simulated link."""

from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

from bittrue.commands.carrier import options as shared
from bittrue.console import finish
from bittrue.options import FormatsOption, JsonFlag, On, OnOption, SeedOption


def simulate(
    out: Annotated[Path, typer.Option(help="The received samples: CSV, NPY, MAT or SigMF.")],
    sent: Annotated[Path | None, typer.Option(help="Also write the sent symbols here.")] = None,
    modulation: shared.ModulationOption = "16qam",
    baud: shared.BaudOption = 10e9,
    symbols: Annotated[int, typer.Option(min=1, max=10**10, help="How many.")] = 100_000,
    osnr_db: Annotated[
        float | None,
        typer.Option(
            help="Loaded noise, in 12.5 GHz.  [default: 2 dB over the FEC limit; none in fibre]"
        ),
    ] = None,
    linewidth_hz: shared.LinewidthOption = 100e3,
    offset_hz: Annotated[
        float | None, typer.Option(help="Between the lasers.  [default: 3% of the baud]")
    ] = None,
    drift_hz_per_s: Annotated[float, typer.Option(help="Of the offset.")] = 0.0,
    adc_bits: shared.AdcBitsOption = 8,
    differential: shared.DifferentialFlag = False,
    launch_dbm: Annotated[
        float | None, typer.Option(help="Send through amplified fibre at this power.")
    ] = None,
    spans: Annotated[
        int | None, typer.Option(help="Of 80 km each.  [default: 10 with --launch-dbm]")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write the samples of a simulated coherent link, one for each symbol."""
    from firmware_model.carrier.jobs import write_simulation
    from firmware_model.carrier.options import structure_and_link

    shared.check_distinct([], [out, sent])
    given = {"osnr_db": osnr_db, "offset_hz": offset_hz, "launch_dbm": launch_dbm, "spans": spans}
    _, link = structure_and_link(
        modulation=modulation,
        baud=baud,
        linewidth_hz=linewidth_hz,
        drift_hz_per_s=drift_hz_per_s,
        adc_bits=adc_bits or None,
        differential=differential,
        **{name: value for name, value in given.items() if value is not None},
    )
    write_simulation(link, symbols, seed, out, sent)
    noise = "" if link.osnr_db is None else f" at an OSNR of {link.osnr_db:.1f} dB"
    finish(
        {"symbols": symbols, "seed": seed, **asdict(link), "out": out, "sent": sent},
        f"Wrote {symbols:,} simulated {link.modulation} symbols{noise} to {out}",
        as_json=as_json,
    )


def osnr(
    modulation: shared.ModulationOption = "16qam",
    baud: shared.BaudOption = 10e9,
    linewidth_hz: shared.LinewidthOption = 100e3,
    adc_bits: shared.AdcBitsOption = 8,
    differential: shared.DifferentialFlag = False,
    symbols: Annotated[int, typer.Option(min=10_000, help="In each run.")] = 200_000,
    runs: Annotated[int, typer.Option(min=2, max=1000, help="Independent runs.")] = 10,
    model: shared.ModelOption = "carrier-ukf",
    lanes: shared.LanesOption = 44,
    observation: shared.ObservationOption = "all",
    steady_gain: shared.SteadyGainFlag = False,
    formats: FormatsOption = None,
    on: OnOption = On.FIXED,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Find the OSNR that a receiver needs for a BER of 3.8e-3, on the simulated link."""
    from firmware_model.carrier import required_osnr
    from firmware_model.carrier.options import structure_and_link

    structure, link = structure_and_link(
        modulation=modulation,
        baud=baud,
        linewidth_hz=linewidth_hz,
        adc_bits=adc_bits or None,
        differential=differential,
        filter=model,
        lanes=lanes,
        observation=observation,
        steady_gain=steady_gain,
    )
    with shared.open_tracker(structure, formats, on) as tracker:
        found = required_osnr(link, tracker, symbols=symbols, runs=runs, seed=seed)
    needed, failed = found.osnr_db, sum(not isfinite(run_db) for run_db in found.runs_db)
    text = (
        f"{failed} of {runs} runs stayed over the FEC limit even 10 dB above theory"
        if failed
        else f"Required OSNR: {needed.value:.2f} dB (95% interval {needed.low:.2f} to "
        f"{needed.high:.2f}), which is {found.penalty_db.value:.2f} dB above theory"
    )
    result = {
        "required_osnr_db": needed.value,
        "low_db": needed.low,
        "high_db": needed.high,
        "penalty_db": found.penalty_db.value,
        "theory_db": found.theory_db,
        "runs_db": found.runs_db,
    }
    finish(result, text, as_json=as_json, passed=not failed)
