"""ROS 1 and ROS 2 bags, through rosbags, with no ROS installed."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.interfaces import Connection
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from bittrue_support.progress import announce, progress
from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.clouds.messages import CLOUD_TYPE, message_fields
from firmware_model.calibration.drives.ros_motion import MOTION_TYPES, MotionDecoder
from firmware_model.calibration.drives.trigger import Motion, Scan
from firmware_model.calibration.pose import Pose

_MOST_STATIC_TRANSFORMS = 1000


class Bag:
    """A `.bag`, `.db3` or `.mcap` file, or the folder of a ROS 2 bag."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        if not self.path.exists():
            raise InputError.at(path, None, "no such file or folder")
        source = self.path.parent if self.path.name == "metadata.yaml" else self.path
        with self._reading():
            self._reader = AnyReader([source], default_typestore=get_typestore(Stores.LATEST))
            self._reader.open()
        self.topic_types = {each.topic: each.msgtype for each in self._reader.connections}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.close()

    def cloud_topics(self) -> list[str]:
        topics = [topic for topic, kind in self.topic_types.items() if kind == CLOUD_TYPE]
        if not topics:
            packets = any("packet" in topic.lower() for topic in self.topic_types)
            advice = "; convert the packets with the sensor's driver first" if packets else ""
            raise self._error(f"has no point-cloud topic (PointCloud2); {self._held()}{advice}")
        return topics

    def cloud_topic(self, name: str) -> str:
        return self._named(name, self.cloud_topics(), "point-cloud")

    def motion_topic(self, name: str | None = None) -> str:
        """The named one, or else the most direct. A commanded velocity is not a measured one."""
        topics = [
            topic for kind in MOTION_TYPES for topic, has in self.topic_types.items() if has == kind
        ]
        if name is not None:
            return self._named(name, topics, "odometry, twist, GNSS or pose")
        if not (measured := [topic for topic in topics if "cmd" not in topic.lower()]):
            raise self._error(
                f"has no odometry, twist, GNSS or pose topic to tell when the rig stood still; "
                f"{self._held()}; if it never moved, give --static"
            )
        announce(f"Motion from {measured[0]}")
        return measured[0]

    def events(self, clouds: Collection[str], motion: str | None) -> Iterator[Motion | Scan]:
        """Timed by the recorder, so that the sensors' own clocks do not matter."""
        decoder, connections = MotionDecoder(), self._connections([*clouds, motion])
        count = sum(connection.msgcount for connection in connections)
        with progress(f"Reading {self.path.name}", count) as advance, self._reading():
            for connection, time_ns, data in self._reader.messages(connections):
                advance(1)
                time_s = (time_ns - self._reader.start_time) / 1e9
                if connection.topic != motion:
                    yield Scan(time_s, connection.topic, partial(self._cloud, connection, data))
                elif found := decoder.motion(time_s, self._message(connection, data)):
                    yield found

    def frame_of(self, topic: str) -> str | None:
        frames = (message.header.frame_id.lstrip("/") for message in self._first(topic, 1))
        return next(frames, None)

    def static_pose(self, reference_frame: str, frame: str) -> Pose | None:
        """The pose of one frame in another by /tf_static, if that links them."""
        parents: dict[str, tuple[str, Pose]] = {}
        for message in self._first("/tf_static", _MOST_STATIC_TRANSFORMS):
            for link in getattr(message, "transforms", ()):
                turn, shift = link.transform.rotation, link.transform.translation
                values = np.array([turn.x, turn.y, turn.z, turn.w, shift.x, shift.y, shift.z])
                if np.isfinite(values).all() and values[:4].any():
                    pose = Pose(Rotation.from_quat(values[:4]).as_matrix(), values[4:])
                    parents[link.child_frame_id.lstrip("/")] = (
                        link.header.frame_id.lstrip("/"),
                        pose,
                    )

        def in_root(name: str) -> tuple[str, Pose]:
            pose = Pose()
            for _ in parents:  # No chain is longer, unless it is a loop.
                if name in parents:
                    name, step = parents[name]
                    pose = step @ pose
            return name, pose

        (root, reference), (other_root, sensor) = in_root(reference_frame), in_root(frame)
        return reference.inverse() @ sensor if root == other_root else None

    def _connections(self, topics: Collection[str | None]) -> list[Connection]:
        return [each for each in self._reader.connections if each.topic in topics]

    def _first(self, topic: str, most: int) -> list[Any]:
        if not (connections := self._connections([topic])):
            return []
        with self._reading():
            messages = islice(self._reader.messages(connections), most)
            return [self._message(connection, data) for connection, _, data in messages]

    def _message(self, connection: Connection, data: bytes) -> Any:
        return self._reader.deserialize(data, connection.msgtype)

    def _cloud(self, connection: Connection, data: bytes) -> Cloud:
        name = f"{self.path} topic {connection.topic}"
        with self._reading():
            return Cloud.from_fields(message_fields(self._message(connection, data), name), name)

    def _named(self, name: str, topics: Sequence[str], kind: str) -> str:
        for topic in topics:
            if topic.lstrip("/") == name.lstrip("/"):
                return topic
        raise self._error(f'has no {kind} topic "{name}"; {suggestion(name, topics)}')

    def _held(self) -> str:
        topics = (f"{topic} ({kind})" for topic, kind in self.topic_types.items())
        return f"it holds {listing(topics) or 'nothing'}"

    def _error(self, cause: str) -> InputError:
        return InputError.at(self.path, None, cause)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # rosbags passes on those of SQLite and of each decompressor.
            raise self._error(f"is cut short, damaged or not a ROS bag ({error})") from error
