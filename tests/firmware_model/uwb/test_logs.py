import json

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.uwb import read_session
from firmware_model.uwb.logs import dwm1001
from firmware_model.uwb.logs.rounds import GarbledError
from firmware_model.uwb.logs.scanner import Scanner
from firmware_model.uwb.radio import decode_air_frame

LEC = (
    "DIST,3,AN0,00A1,0.00,0.00,2.00,3.10,AN1,00A2,5.00,0.00,2.00,3.20,AN2,00A3,0.00,5.00,2.00,4.30"
)
LES = "00A1[0.00,0.00,2.00]=3.10 00A2[5.00,0.00,2.00]=3.20 00A3[0.00,5.00,2.00]=4.30"


def scanned(text):
    scanner = Scanner()
    reports = [report for line in text.split("\n") if (report := scanner.take(line))]
    scanner.finish()
    return reports, dict(+scanner.skipped)


def decoded(frame):
    """In the words of the list of frames."""
    request = frame.get("request")
    if frame["device"] == "DW1000":
        data = bytes.fromhex(frame["hex"])
        return {"frame": decode_air_frame(data).kind.name.lower(), "length": len(data)}
    if request == "av":
        return {"raw": list(dwm1001.decode_acceleration(frame["text"]))}
    if request == "nmg":
        return {"mode": dwm1001.decode_mode(frame["text"])}
    if "hex" in frame:
        report = dwm1001.decode_location(bytes.fromhex(frame["hex"]))
        anchors = [
            {"id": one.anchor, "range_mm": round(1000 * one.range_m), "quality": one.quality}
            | {"xyz_mm": millimetres(one.position_m), "position_quality": one.position_quality}
            for one in report.ranges
        ]
        own = {"xyz_mm": millimetres(report.position_m), "quality": report.quality}
        return {"status": 0, "anchors": anchors} | own
    (report,), _ = scanned(frame["text"])
    if request != "INITF":
        anchors = [
            {"id": one.anchor, "xyz_m": list(one.position_m), "range_m": one.range_m}
            for one in report.ranges
        ]
        return {"anchors": anchors, "xyz_m": list(report.position_m), "quality": report.quality}
    cm = {str(int(it.anchor, 16)): it.range_m and round(100 * it.range_m) for it in report.ranges}
    if len(cm) > 1:
        return {"sequence": report.sequence, "range_cm": cm}
    ((peer, range_cm),), one = cm.items(), report.ranges[0]
    return {"peer": int(peer), "range_cm": range_cm, "rssi_dBm": one.rssi_dbm, "status": one.status}


def millimetres(point_m):
    return [round(1000 * value) for value in point_m]


def test_published_frames_decode_as_listed(shared):
    frames = json.loads((shared / "devices/frames.json").read_text())["frames"]
    frames = [frame for frame in frames if frame["device"].startswith("DW")]
    assert len(frames) >= 18
    for frame in frames:
        found = decoded(frame)
        assert {key: found[key] for key in frame["decoded"]} == frame["decoded"]


def test_prompts_garbled_lines_and_nan_positions_are_counted():
    lines = [
        "dwm> lec",
        f"dwm> {LEC},POS,1.00,2.00,0.50,80\r",
        f"{LEC},POS,nan,nan,nan,0",
        LEC[:-1],
        LEC[:40] + LEC,
        LEC[30:] + ",POS,1.00,2.00,0.50,80",
        "Copyright 2019",
        f"\x1b[0m{LES}",
        "SESSION_INFO_NTF: {sequence_number=3, n_measurements=1",
    ]
    reports, skipped = scanned("\n".join(lines))
    assert [len(report.ranges) for report in reports] == [3, 3, 3]
    assert skipped == {"prompts": 2, "nan_positions": 1, "garbled": 4, "other": 1}


def test_no_cut_of_a_line_gives_a_wrong_range():
    right = {(one.anchor, one.range_m) for one in dwm1001.decode_line(LEC).ranges}
    for line in (LEC, LES):
        for cut in range(len(line)):
            for report in scanned(f"{line[:cut]}\n{line[cut:]}")[0]:
                assert {(one.anchor, one.range_m) for one in report.ranges} <= right


def test_a_tlv_reply_that_is_cut_short_is_refused():
    reply = b"\x40\x01\x00\x41\x0d" + bytes(13) + b"\x49\x15\x01" + bytes(20)
    assert len(dwm1001.decode_location(reply).ranges) == 1
    for cut in range(len(reply)):
        with pytest.raises(GarbledError):
            dwm1001.decode_location(reply[:cut])


@pytest.mark.parametrize(
    ("prefix", "period_s"),
    [
        (lambda n: "", 0.1),
        (
            lambda n: (
                f"[2024-05-01 23:59:{58 + n / 4:06.3f}] "
                if n < 8
                else f"00:00:{n / 4 - 2:06.3f} -> "
            ),
            0.25,
        ),
        (lambda n: f"{1714600000 + n / 2:.3f} ", 0.5),
        (
            lambda n: f"12:59:{58 + n / 4:06.3f} PM " if n < 8 else f"1:00:{n / 4 - 2:06.3f} PM ",
            0.25,
        ),
        (lambda n: f"[10:00:{n // 5:02}] ", 0.2),
    ],
)
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_capture_takes_its_times_from_the_terminal(tmp_path, prefix, period_s, encoding):
    path = tmp_path / "capture.log"
    path.write_text("".join(f"{prefix(n)}{LES}\r\n" for n in range(20)), encoding)
    session, _ = read_session(path)
    assert np.diff(session.ranges.time_s[::3]) == pytest.approx([period_s] * 19)
    assert session.anchors.position_m[1].tolist() == [5, 0, 2]


def test_a_lost_digit_does_not_move_an_anchor_or_the_clock(tmp_path):
    path = tmp_path / "capture.log"
    lines = [LEC, LES, LEC[:50], LEC.replace("3.10", "3.15"), LEC.replace("5.00,0", "8.00,0"), LEC]
    path.write_text("\n".join(lines))
    session, skipped = read_session(path)
    assert session.anchors.names == ("00A1", "00A2", "00A3") and skipped["garbled"] == 2
    assert session.ranges.time_s[::3] == pytest.approx([0, 0.2, 0.4])


def test_a_dwm3001_capture_needs_anchors_and_keeps_time_by_its_blocks(tmp_path):
    results = [{"Addr": f"0x000{n}", "Status": "Ok", "D_cm": 100 * n} for n in (1, 2, 3)]
    results.append({"Addr": "0x0004", "Status": "Err"})
    log, anchors = tmp_path / "capture.log", tmp_path / "anchors.csv"
    log.write_text("\n".join(json.dumps({"Block": n, "results": results}) for n in (7, 8, 11)))
    with pytest.raises(InputError, match="give --anchors"):
        read_session(log)
    anchors.write_text("anchor,x_m,y_m,z_m\n1,0,0,0\n2,4,0,0\n0x3,0,4,0\n0004,4,4,0\n")
    session, skipped = read_session(log, anchors)
    assert session.ranges.time_s[::3] == pytest.approx([0, 0.2, 0.8])
    assert skipped["missing_ranges"] == 3


@pytest.mark.parametrize("form", [r"b'{}\r\n'", "{}^M", "{}␍␊", '"{}"'])
def test_a_line_end_that_is_spelled_out_is_no_part_of_the_report(form):
    assert scanned("\n".join(map(form.format, (LEC, LES)))) == scanned(f"{LEC}\n{LES}")


@pytest.mark.parametrize("heading", ["{} (cm)", "range_{}_cm", "d{}_cm"])
def test_a_table_may_have_a_column_for_each_anchor(tmp_path, heading):
    ranges, anchors = tmp_path / "ranges.csv", tmp_path / "anchors.csv"
    anchors.write_text("anchor,x_m,y_m\n1,0,0\n2,4,0\n3,0,4\n")
    ranges.write_text(f"time_s,{','.join(map(heading.format, '312'))}\n0,300,100,200\n1,,110,210\n")
    session, skipped = read_session(ranges, anchors)
    assert session.ranges.time_s.tolist() == [0, 0, 0, 1, 1]
    assert session.ranges.anchor.tolist() == [0, 1, 2, 0, 1]
    assert session.ranges.range_m.tolist() == [1, 2, 3, 1.1, 2.1]
    assert skipped == {"missing_ranges": 1}
