"""Bags of a rig that stops in two rooms."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.base import Nodetype
from scipy.spatial.transform import Rotation

from firmware_model.calibration import Pose
from tests.firmware_model.calibration.scenes import walls

MOUNTED = Pose.from_parameters([1, 20, 92, 0.1, 0.6, -0.3])
DRAWN = Pose.from_parameters([0, 22, 90, 0.05, 0.65, -0.3])
TOP = Pose.from_parameters([0, 0, 45, 1, 0, 2])
MOTIONS = {
    "/odom": "nav_msgs/msg/Odometry",
    "/wheels": "geometry_msgs/msg/TwistStamped",
    "/fix": "sensor_msgs/msg/NavSatFix",
    "/cmd_vel": "geometry_msgs/msg/Twist",
}


def blank(store, kind, **given):
    """A message of zeros. A keyword such as twist__linear__x sets a field within it."""
    values = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        if name in given:
            values[name] = given[name]
        elif node == Nodetype.NAME:
            parts = (key.partition("__") for key in given)
            inner = {rest: given[f"{head}__{rest}"] for head, _, rest in parts if head == name}
            values[name] = blank(store, detail, **inner)
        elif node == Nodetype.BASE:
            values[name] = "" if detail[0] == "string" else 0
        else:
            values[name] = np.zeros(detail[1])
    return store.types[kind](**values)


def cloud_message(store, frame, points_m):
    data = np.vstack([points_m, [np.nan] * 3]).astype("<f4")
    fields = [
        blank(store, "sensor_msgs/msg/PointField", name=name, offset=4 * at, datatype=7, count=1)
        for at, name in enumerate("xyz")
    ]
    layout = {"height": 1, "width": len(data), "point_step": 12, "row_step": data.nbytes}
    kind, raw = "sensor_msgs/msg/PointCloud2", data.view(np.uint8).ravel()
    return blank(store, kind, header__frame_id=frame, fields=fields, data=raw, **layout)


def transforms(store):
    links = []
    for frame, pose in (("top", TOP), ("left", TOP @ DRAWN)):
        turn = zip("xyzw", Rotation.from_matrix(pose.rotation).as_quat(), strict=True)
        shift = zip("xyz", pose.translation_m, strict=True)
        values = {f"transform__rotation__{axis}": value for axis, value in turn}
        values |= {f"transform__translation__{axis}": value for axis, value in shift}
        kind = "geometry_msgs/msg/TransformStamped"
        links.append(blank(store, kind, header__frame_id="base", child_frame_id=frame, **values))
    return store.types["tf2_msgs/msg/TFMessage"](links)


def messages(store, motions):
    yield "/tf_static", 0, transforms(store)
    x_m = 0.0
    for tick in range(160):
        time_s, speed = tick / 5, float(tick % 80 >= 50)
        x_m += speed / 5
        values = {
            "/odom": {"pose__pose__position__x": x_m},  # With no twist, as some publish it.
            "/wheels": {"twist__linear__x": speed},
            "/fix": {"latitude": 48 + x_m / 111_195, "longitude": 16.0},
            "/cmd_vel": {},
        }
        for topic in motions:
            yield topic, time_s, blank(store, MOTIONS[topic], **values[topic])
        if tick % 5 == 0:
            top, left = walls((0, 1, 2), tick, count=400, truth=MOUNTED)
            yield "/top/points", time_s, cloud_message(store, "top", top.points_m)
            yield "/left/points", time_s, cloud_message(store, "/left", left.points_m + speed / 10)


def write_bag(path, storage, motions=("/wheels",)):
    """`storage` is ros1, sqlite3 or mcap."""
    store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_JAZZY)
    if storage == "ros1":
        definition = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))
        writer, serialise = rosbag1.Writer(path), store.serialize_ros1
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        serialise = store.serialize_cdr
    connections = {}
    with writer:
        for topic, time_s, message in messages(store, motions):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], int((1e9 + time_s) * 1e9), serialise(message, kind))
    return path
