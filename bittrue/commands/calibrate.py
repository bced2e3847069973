"""`bittrue calibrate`: where each sensor of a rig is mounted, from the clouds that it sees."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperCommand

from bittrue.console import finish
from bittrue.options import JsonFlag, On, OnOption, ReportOption, SeedOption
from bittrue_support import InputError

_Six = tuple[float, float, float, float, float, float]
_SIX = "RX RY RZ TX TY TZ"


class PairedSites(TyperCommand):
    """Typer has no option that both repeats and takes two values, so each gets its own `--site`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for at, word in enumerate(args):
            is_second = at >= 2 and args[at - 2] == "--site"
            if (word == "--site" and at + 2 >= len(args)) or (is_second and word.startswith("--")):
                raise InputError("--site takes two files: the reference's cloud, then the sensor's")
            words += ["--site", word] if is_second else [word]
        return super().parse_args(ctx, words)


def calibrate(
    site: Annotated[
        list[Path] | None,
        Option("--site", metavar="REF MOVING", help="Two clouds of one place. Repeat for more."),
    ] = None,
    bag: Annotated[
        Path | None, Option("--bag", metavar="PATH", help="A ROS 1 or ROS 2 bag of a drive.")
    ] = None,
    rig: Annotated[
        Path | None, Option("--rig", metavar="F.yaml", help="Several sensors and their settings.")
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Use a simulated rig and drive with known truth.")
    ] = False,
    initial: Annotated[
        _Six | None, Option("--initial", metavar=_SIX, help="The start, in degrees and metres.")
    ] = None,
    initial_sigma: Annotated[
        _Six | None,
        Option("--initial-sigma", metavar=_SIX, help="Count the start as measured; inf for not."),
    ] = None,
    hold: Annotated[
        list[str] | None,
        Option("--hold", metavar="rx,ry", help="Parameters that keep their starting values."),
    ] = None,
    precision: Annotated[
        tuple[float, float] | None,
        Option("--precision", metavar="DEG M", help="Stop once every sigma is below these."),
    ] = None,
    max_distance_m: Annotated[
        float | None, Option("--max-distance", metavar="M", help="How far off the start may be.")
    ] = None,
    max_iterations: Annotated[
        int | None, Option("--max-iterations", metavar="N", help="At each site (default 100).")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Any setting, such as moving.max_range_m=30."),
    ] = None,
    reference: Annotated[
        str | None, Option("--reference", metavar="TOPIC", help="The bag's reference sensor.")
    ] = None,
    sensor: Annotated[
        list[str] | None,
        Option("--sensor", metavar="TOPIC", help="A sensor to calibrate (default all others)."),
    ] = None,
    motion: Annotated[
        str | None, Option("--motion", metavar="TOPIC", help="Odometry, twist, GNSS or pose.")
    ] = None,
    static: Annotated[bool, Option("--static", help="The rig never moves in the bag.")] = False,
    state: Annotated[
        Path | None, Option("--state", metavar="F.yaml", help="Continue from it, and save to it.")
    ] = None,
    out: Annotated[Path | None, Option("--out", metavar="F.yaml", help="Write the result.")] = None,
    on: OnOption = On.FIXED,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find how sensors are mounted, from their point clouds. R = Rz·Ry·Rx, moving to reference."""
    from bittrue.calibrating import summary
    from bittrue.calibrating.request import Request
    from bittrue.calibrating.running import calibrated
    from bittrue.overwriting import check_kept
    from bittrue.settings import parse_assignments
    from bittrue_support.yaml_files import write_yaml

    changes = {
        "precision": precision and dict(zip(("degrees", "metres"), precision, strict=True)),
        "max_distance_m": max_distance_m,
        "max_iterations": max_iterations,
    }
    request = Request(
        site=site or [],
        bag=bag,
        rig=rig,
        simulate=simulate,
        initial=initial,
        initial_sigma=initial_sigma,
        hold=[name.strip().lower() for names in hold or [] for name in names.split(",")],
        reference=reference,
        sensor=sensor or [],
        motion=motion,
        static=static,
        seed=seed,
        changes={name: value for name, value in changes.items() if value is not None}
        | parse_assignments("--set", settings),
    )
    written = [path.resolve() for path in (state, out, report) if path]
    if len(set(written)) < len(written):
        raise InputError("--state, --out and --report each need a file of their own")
    for read in (*request.site, bag, rig):
        check_kept(read, "an input", written)
    outcome = calibrated(request, on, state)
    lines = [summary.as_text(outcome)]
    if out and outcome.passed:
        write_yaml(out, summary.as_file(outcome), comment=summary.CONVENTION)
        lines.append(f"Result: {out}")
    if report:
        from bittrue.reports.calibration import calibration_page

        calibration_page(outcome).write(report)
        lines.append(f"Report: {report}")
    try:
        finish(summary.as_json(outcome), "\n".join(lines), as_json=as_json, passed=outcome.passed)
    except typer.Exit:
        typer.echo(f"error: {summary.verdict(outcome)}", err=True)
        raise
