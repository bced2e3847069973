"""Where the sites come from: files, a bag, or the simulated drive."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bittrue.calibrating.request import Request
from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from bittrue_support.files import file_and_part, first_bytes
from bittrue_support.progress import announce
from firmware_model.calibration import Pose, Scan, Site, still_sites
from firmware_model.calibration.drives.trigger import Accumulation
from firmware_model.calibration.plan import RigPlan, SensorPlan, read_plan

if TYPE_CHECKING:
    from firmware_model.calibration.drives.bag import Bag


@dataclass(frozen=True)
class Source:
    description: str
    plan: RigPlan
    sites: Iterable[Site]
    frames: Mapping[str, str] = field(default_factory=dict)
    """The ROS frame of each sensor that has one."""
    truth: Mapping[str, Pose] = field(default_factory=dict)


@contextmanager
def opened_source(request: Request) -> Iterator[Source]:
    if request.bag:
        from firmware_model.calibration.drives.bag import Bag

        with Bag(request.bag) as bag:
            yield _from_bag(request, bag)
    else:
        yield _simulated(request) if request.simulate else _from_files(request)


def _from_files(request: Request) -> Source:
    if request.rig:
        plan = _only(read_plan(request.rig), request.sensor)
        if not plan.sites:
            raise InputError.at(request.rig, None, "lists no sites; add them, or give --bag")
    else:
        pairs = zip(request.site[::2], request.site[1::2], strict=True)
        sites = [{"reference": reference, "moving": moving} for reference, moving in pairs]
        plan = RigPlan(reference="reference", sensors={"moving": SensorPlan()}, sites=sites)
    plan = request.applied_to(plan)
    for files in plan.sites:  # Now, and not after minutes of work.
        for path in files.values():
            first_bytes(file_and_part(path)[0])
    return Source(str(request.rig or "cloud files"), plan, plan.read_sites())


def _simulated(request: Request) -> Source:
    from firmware_model.calibration.simulation.drive import SimulatedDrive
    from firmware_model.calibration.simulation.sensors import REFERENCE, SENSORS

    sensors = {
        name: SensorPlan(initial=sensor.drawing.parameters.tolist())
        for name, sensor in SENSORS.items()
    }
    plan = _only(RigPlan(reference=REFERENCE.name, sensors=sensors), request.sensor)
    plan = request.applied_to(plan)
    sites = still_sites(SimulatedDrive(request.seed, tuple(plan.sensors)).events(), plan.trigger)
    truth = {name: sensor.truth for name, sensor in SENSORS.items()}
    return Source(f"a simulated drive, seed {request.seed}", plan, sites, truth=truth)


def _from_bag(request: Request, bag: "Bag") -> Source:
    topics = bag.cloud_topics()
    if request.rig:
        plan = _only(read_plan(request.rig), request.sensor)
        reference = bag.cloud_topic(plan.reference)
        sensors = {bag.cloud_topic(name): sensor for name, sensor in plan.sensors.items()}
        plan = plan.model_copy(update={"reference": reference, "sensors": sensors})
    elif request.reference is None and len(topics) > 1:
        raise InputError.at(bag.path, None, f"name the --reference among {listing(topics)}")
    else:
        reference = bag.cloud_topic(request.reference or topics[0])
        chosen = map(bag.cloud_topic, request.sensor or topics)
        sensors = {topic: SensorPlan() for topic in chosen if topic != reference}
        if not sensors:
            raise InputError.at(bag.path, None, f"needs a point-cloud topic beside {reference}")
        plan = RigPlan(reference=reference, sensors=sensors)
    plan = request.applied_to(plan)

    frames = {topic: bag.frame_of(topic) or topic for topic in (reference, *plan.sensors)}
    for name, sensor in plan.sensors.items():
        if sensor.initial is None and (pose := bag.static_pose(frames[reference], frames[name])):
            announce(f"{name} starts from /tf_static")
            plan.sensors[name] = sensor.model_copy(update={"initial": pose.parameters.tolist()})
    events = bag.events(frames, None if request.static else bag.motion_topic(request.motion))
    if not request.static:
        return Source(str(bag.path), plan, still_sites(events, plan.trigger), frames)
    gathered, first_s = Accumulation(), dict[str, float]()
    for scan in events:
        assert isinstance(scan, Scan)
        if scan.time_s < first_s.setdefault(scan.sensor, scan.time_s) + plan.trigger.accumulate_s:
            gathered.add(scan)
    return Source(str(bag.path), plan, [gathered.site(str(bag.path))], frames)


def _only(plan: RigPlan, names: Sequence[str]) -> RigPlan:
    """The plan for the named sensors, or for all if none is named."""
    for name in names:
        if name not in plan.sensors:
            raise InputError(f'"{name}" is not a sensor; {suggestion(name, plan.sensors)}')
    sensors = {name: plan.sensors[name] for name in names or plan.sensors}
    wanted = (plan.reference, *sensors)
    sites = [{name: files[name] for name in wanted if name in files} for files in plan.sites]
    return plan.model_copy(update={"sensors": sensors, "sites": sites})
