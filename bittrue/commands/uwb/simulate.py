"""`bittrue uwb simulate` and `bittrue uwb airtime`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, ReportOption, SeedOption
from bittrue_support import InputError


class CourseName(StrEnum):
    SLALOM = "slalom"
    RAIL = "rail"


_Rate = Annotated[float, typer.Option(metavar="HZ", min=0.1, max=200, help="Rounds a second.")]


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the tables.")],
    course: Annotated[CourseName, typer.Option(help="500 m of gates, or a slow loop.")] = (
        CourseName.SLALOM
    ),
    speed: Annotated[
        float, typer.Option(metavar="M/S", min=1, max=40, help="The slalom's top speed.")
    ] = 30.0,
    anchors: Annotated[int, typer.Option(min=3, max=32, help="Anchors in a round.")] = 8,
    rate: _Rate = 20.0,
    noise: Annotated[float, typer.Option(metavar="M", min=0, max=5, help="Of a range.")] = 0.05,
    body_blocking: Annotated[bool, typer.Option(help="Block the anchors behind the tag.")] = True,
    tags: Annotated[int, typer.Option(min=1, max=1000, help="Tags that share the air.")] = 1,
    slotted: Annotated[bool, typer.Option("--slotted", help="They keep to time slots.")] = False,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write the stamps, ranges, anchors, IMU and truth of a simulated run."""
    import numpy as np

    from firmware_model.uwb import simulation
    from firmware_model.uwb.logs.writing import write_run

    if not np.isfinite([speed, rate, noise]).all():
        raise InputError("--speed, --rate and --noise must be numbers")
    channel = simulation.Channel(tags, slotted, rate, anchors)
    radios = simulation.Radios(
        rate, anchors, range_sigma_m=noise, body_blocking=body_blocking, channel=channel
    )
    is_slalom = course is CourseName.SLALOM
    path = simulation.slalom(top_speed_m_s=speed) if is_slalom else simulation.rail(anchors=anchors)
    run = simulation.simulate(path, radios, seed=seed)
    if not (count := len(run.blocked)):
        raise InputError(f"among {tags} tags every exchange collides; see bittrue uwb airtime")
    files = write_run(out, run)
    height_m = simulation.TAG_HEIGHT_M
    result = {"ranges": count, "blocked": run.blocked.sum(), "height_m": height_m, "files": files}
    options = " ".join(f"--{name} {files[name]}" for name in ("anchors", "imu", "truth"))
    text = (
        f"Simulated {path.duration_s:.1f} s: {count:,} ranges, {run.blocked.sum():,} blocked\n"
        f"bittrue uwb locate {files['ranges']} {options} --height {height_m:g} --report track.html"
    )
    finish(result, text, as_json=as_json)


def airtime(
    tags: Annotated[int, typer.Option(min=1, max=1000, help="The most tags to try.")] = 20,
    anchors: Annotated[int, typer.Option(min=3, max=32, help="Anchors in a round.")] = 4,
    rate: _Rate = 20.0,
    exchange_ms: Annotated[
        float, typer.Option(min=0.01, max=100, help="The air time of one range.")
    ] = 1.5,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate ALOHA collisions: each tag's update rate against the number of tags."""
    import numpy as np

    from firmware_model.uwb.simulation import Channel, update_rates

    rows = []
    for count in np.unique(np.geomspace(1, tags, 16).round().astype(int)).tolist():
        row: dict[str, float] = {"tags": count}
        for name, slotted in (("pure", False), ("slotted", True)):
            rates = update_rates(Channel(count, slotted, rate, anchors, exchange_ms / 1000), seed)
            row |= {f"{name}_ranges_hz": rates.ranges_hz, f"{name}_fixes_hz": rates.fixes_hz}
        rows.append(row)
    if report:
        from bittrue.reports.uwb import write_airtime_report

        write_airtime_report(report, rows, f"{rate:g} rounds a second of {anchors} ranges")
    text = text_table(list(rows[0]), (list(row.values()) for row in rows))
    finish({"rates": rows}, text, as_json=as_json)
