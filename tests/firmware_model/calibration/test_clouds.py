import random
import struct
from types import SimpleNamespace

import laspy
import lzf
import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.calibration import Cloud, read_cloud
from firmware_model.calibration.clouds.messages import message_fields

POINTS = np.random.default_rng(0).integers(-4000, 4000, (60, 3)) / 8
INTENSITY = np.arange(60)


def rows(*columns, separator=" "):
    table = np.column_stack(columns)
    return "".join(separator.join(f"{value:g}" for value in row) + "\n" for row in table).encode()


def pcd(data, points=POINTS):
    """With a field of three values, padding, and a double between singles."""
    count = len(points)
    dtype = [("n", "<f4", 3), ("x", "<f4"), ("_", "u1"), ("y", "<f8"), ("z", "<f4"), ("i", "<u2")]
    table = np.zeros(count, dtype)
    table["x"], table["y"], table["z"], table["i"] = *points.T, INTENSITY[:count]
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS normal x _ y z Intensity\nSIZE 4 4 1 8 4 2\n"
        f"TYPE F F U F F U\nCOUNT 3 1 1 1 1 1\nWIDTH {count}\nHEIGHT 1\n"
        f"VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\nDATA {data}\n"
    ).encode()
    columns = [table[name] for name in table.dtype.names]
    if data != "binary_compressed":
        return header + (rows(*columns) if data == "ascii" else table.tobytes())
    whole = b"".join(column.tobytes() for column in columns)
    packed = lzf.compress(whole)
    return header + struct.pack("<II", len(packed), len(whole)) + packed


def ply(form):
    header = (
        f"ply\nformat {form} 1.0\ncomment made here\nelement camera 1\nproperty uchar focus\n"
        "element vertex 60\nproperty double x\nproperty float y\nproperty float32 z\n"
        "property uchar intensity\nelement face 0\nproperty list uchar int vertex_indices\n"
        "end_header\n"
    ).encode()
    if form == "ascii":
        return header + b"7\n" + rows(POINTS, INTENSITY)
    layout = "<dffB" if "little" in form else ">dffB"
    points = (struct.pack(layout, *point, index) for index, point in enumerate(POINTS))
    return header + b"\x07" + b"".join(points)


def las(path):
    cloud = laspy.create(point_format=6)
    cloud.header.scales, cloud.header.offsets = [0.001] * 3, [100, -100, 0]
    cloud.x, cloud.y, cloud.z = POINTS.T
    cloud.intensity = INTENSITY
    cloud.write(path)


FILES = {
    "ascii.pcd": pcd("ascii"),
    "windows.PCD": b"\xef\xbb\xbf" + pcd("ascii").replace(b"\n", b"\r\n"),
    "binary.pcd": pcd("binary"),
    "compressed.pcd": pcd("binary_compressed"),
    "ascii.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "cloud.las": None,
    "cloud.laz": None,
    "cloudcompare.txt": b"//X,Y,Z,Intensity\n" + rows(POINTS, INTENSITY, separator=","),
    "german.csv": b"Intensity;X (mm);Y (mm);Z [m]\n"
    + rows(INTENSITY, POINTS * [1000, 1000, 1], separator=";").replace(b".", b","),
}


def written(folder, name):
    path = folder / name
    las(path) if FILES[name] is None else path.write_bytes(FILES[name])
    return path


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_file_gives_the_same_cloud(tmp_path, name):
    cloud = read_cloud(written(tmp_path, name))
    np.testing.assert_allclose(cloud.points_m, POINTS, atol=1e-9)
    np.testing.assert_array_equal(cloud.intensity, INTENSITY)


def test_a_bare_list_of_points_may_have_more_columns_and_gaps(tmp_path):
    (tmp_path / "a.xyz").write_text("1 2 3 255 0 0\nnan nan nan 0 0 0\n4 5 6 0 255 0\n")
    assert read_cloud(tmp_path / "a.xyz").points_m.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("data", ["ascii", "binary", "binary_compressed"])
def test_rays_without_a_return_are_dropped(tmp_path, data):
    points = POINTS.copy()
    points[1], points[2, 0], points[3] = np.nan, np.inf, 0
    (tmp_path / "a.pcd").write_bytes(pcd(data, points))
    assert read_cloud(tmp_path / "a.pcd").intensity.tolist() == [0, *range(4, 60)]


@pytest.mark.parametrize("name", [name for name in FILES if name[-3:] not in ("txt", "csv")])
def test_a_truncated_file_says_so(tmp_path, name):
    path = written(tmp_path, name)
    whole = path.read_bytes()
    for kept in (60, len(whole) - 200):
        path.write_bytes(whole[:kept])
        with pytest.raises(InputError, match=rf"{name}.*(cut short|not valid here)"):
            read_cloud(path)


@pytest.mark.parametrize("name", [name for name in FILES if name[-3:] in ("pcd", "ply")])
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    generator, refused = random.Random(name), 0
    for _ in range(150):
        data = bytearray(FILES[name])
        at = generator.randrange(300)
        data[at : at + generator.randrange(3)] = generator.choices(b"09 \n-x\xff", k=2)
        (tmp_path / name).write_bytes(data)
        try:
            assert np.isfinite(read_cloud(tmp_path / name).points_m).all()
        except InputError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (pcd("ascii", POINTS[:0]), "is empty"),
        (pcd("binary", POINTS * np.nan), "is empty: all its 60 points are NaN"),
        (pcd("ascii").replace(b"0 0 0 ", b"0 O 0 ", 3), 'line 12: "O" is not a number'),
        (pcd("ascii").replace(b" y ", b" v "), "needs fields x, y and z; it has normal, x"),
        (pcd("binary").replace(b"POINTS 60", b"POINTS 900000000"), "the limit is 50,000,000"),
        (pcd("binary").replace(b"SIZE 4 4", b"SIZE 4"), "line 4: SIZE has 5 values, not 6"),
        (b"#ROSBAG V2.0\n", "is a ROS bag"),
    ],
)
def test_messages(tmp_path, content, message):
    (tmp_path / "a.pcd").write_bytes(content)
    with pytest.raises(InputError, match=f"a.pcd.*{message}"):
        read_cloud(tmp_path / "a.pcd")


def test_a_message_with_padded_rows_and_unaligned_big_endian_fields():
    points = [b"." + struct.pack(">fdh", *point[:2], 7) for point in POINTS[:4]]
    fields = [("x", 1, 7), ("y", 5, 8), ("z", 13, 3)]
    message = SimpleNamespace(
        height=2,
        width=2,
        point_step=15,
        row_step=33,
        is_bigendian=True,
        fields=[SimpleNamespace(name=n, offset=o, datatype=d) for n, o, d in fields],
        data=b"".join([*points[:2], b"pad", *points[2:]]),
    )
    cloud = Cloud.from_fields(message_fields(message, "topic"), "topic")
    np.testing.assert_array_equal(cloud.points_m, np.c_[POINTS[:4, :2], [7] * 4])
    message.data = message.data[:-1]
    with pytest.raises(InputError, match="cut short"):
        message_fields(message, "topic")


def test_measured_files(shared):
    top = read_cloud(shared / "data/lidar/vehicle/site1/top.pcd")
    assert len(top) == 92_677
    assert np.median(np.linalg.norm(top.points_m, axis=1)) == pytest.approx(25.812, abs=1e-3)
    message = read_cloud(shared / "data/lidar/ros2/pointcloud2_message.cdr")
    assert 30_000 < len(message) <= 64_000
    assert 1 < np.median(np.linalg.norm(message.points_m, axis=1)) < 50
