import json
import random
from pathlib import Path

import pytest

from bittrue_support import BittrueError, CheckError, InputError
from fixed_point import FixedExecutor
from hil.bench import open_bench, replay, run_procedure
from hil.recording import Recording
from tests.hil.benches import config_of


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "run.jsonl"
    options = {"duration_s": 10}
    assert run_procedure(config_of(), "profile", options, record=path, target=FixedExecutor).passed
    return path.read_text()


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "run.jsonl"
    run_procedure(config_of("budget"), "profile", {"duration_s": 4, "model": "none"}, record=path)
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def test_it_holds_configuration_identities_traffic_and_samples(original, path):
    path.write_text(original)
    recording = Recording(path)
    assert recording.header["format_version"] == 1
    assert recording.header["config"]["limits"]["max_voltage_v"] == 4.25
    assert "34401A" in recording.last_event("identity")["identity"]
    assert any(it.get("text") == "READ?\n" for _, it in recording.records())
    assert len(list(recording.samples())) == 12


def test_the_same_seed_gives_the_same_run(original, path):
    run_procedure(config_of(), "profile", {"duration_s": 10}, record=path, target=FixedExecutor)
    assert path.read_text().splitlines()[1:] == original.splitlines()[1:]


def changed(original, is_wanted, change):
    records = [json.loads(line) for line in original.splitlines()]
    at = [index for index, record in enumerate(records) if is_wanted(record)][-3]
    change(records[at])
    return "".join(json.dumps(it, separators=(",", ":")) + "\n" for it in records), at + 1


def test_a_replay_reads_the_bytes_and_not_the_stored_numbers(original, path, bittrue):
    text, _ = changed(
        original,
        lambda it: it.get("from") == "voltmeter",
        lambda it: it.update(text="+3.5E+00\r\n"),
    )
    path.write_text(text)
    done = bittrue("bench", "replay", path, "--json")
    assert done.status == 1
    assert "voltage_v is 3.5 in the replay" in done.json["first_mismatch"]
    assert done.json["mismatches"] >= 3  # The estimator remembers it.


def test_a_replay_checks_the_firmwares_recorded_answers(original, path):
    text, line = changed(
        original, lambda it: "sample" in it, lambda it: it["sample"].update(soc=0.25)
    )
    path.write_text(text)
    again = replay(path)
    assert again.mismatches == 1
    assert f"line {line}: soc is" in again.first_mismatch


def test_a_driver_that_now_sends_something_else_is_caught(original, path):
    text, line = changed(
        original, lambda it: it.get("to") == "voltmeter", lambda it: it.update(text="FETC?\n")
    )
    path.write_text(text)
    with pytest.raises(CheckError, match=f"line {line}: the replay sends voltmeter b'READ"):
        replay(path)


def test_a_recording_cut_anywhere_opens_and_replays_all_its_whole_samples(short, path):
    for length in range(short.index(b"\n") + 1, len(short), 173):
        path.write_bytes(short[:length])
        whole = sum(
            it.startswith(b'{"sample"') and it.endswith(b"}}") for it in short[:length].split(b"\n")
        )
        assert len(list(Recording(path).samples())) == whole
        again = replay(path)
        assert (again.samples, again.mismatches) == (whole, 0)


def test_a_damaged_recording_gives_a_message_or_a_result(short, path):
    rng = random.Random(0)
    values = [None, -1, 1e308, "x", [], {}, True, "\ud800"]
    refused = 0
    for _ in range(150):
        records = [json.loads(line) for line in short.splitlines()]
        part = rng.choice([records[0], *[rng.choice(records)] * 2])
        while (
            isinstance(part[key := rng.choice(list(part))], dict)
            and part[key]
            and rng.random() < 0.8
        ):
            part = part[key]
        part.pop(key) if rng.random() < 0.3 else part.update({key: rng.choice(values)})
        path.write_text("".join(json.dumps(it, separators=(",", ":")) + "\n" for it in records))
        try:
            Recording(path).columns()
            replay(path)
        except BittrueError:
            refused += 1
    assert refused > 30


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"time_s,soc\n", "is not a recording"),
        (lambda data: b"", "is not a recording"),
        (lambda data: data.replace(b'"format_version":1', b'"format_version":2'), "upgrade"),
        (lambda data: data.replace(b'{"event":"opening"', b"{{"), "line 2: is damaged"),
    ],
)
def test_what_is_not_a_whole_recording_is_named(short, path, damage, message):
    path.write_bytes(damage(short))
    with pytest.raises(InputError, match=message):
        replay(path)


def test_what_is_not_a_finite_number_is_stored_as_no_reading(path, tmp_path):
    with open_bench(config_of(), record=path) as bench:
        bench.sample(time_s=1.0, level=float("nan"), label="=1+1")
        bench.sample(time_s=2.0, level=3.0)
    Recording(path).write_csv(out := tmp_path / "out.csv")
    assert out.read_text() == "time_s,level,label,true_soc\n1.0,,'=1+1,0.7\n2.0,3.0,,0.7\n"


def test_a_stopped_run_still_gives_its_samples_and_report(bittrue):
    Path("devices.yaml").write_text(json.dumps(config_of(limits={"max_time_s": 9}).model_dump()))
    done = bittrue(
        "bench",
        "run",
        "charge",
        "--record",
        "r.jsonl",
        "--out",
        "r.csv",
        "--report",
        "r.html",
        "--json",
    )
    assert done.status == done.json["exit_status"] == 1
    assert len(Path("r.csv").read_text().splitlines()) == done.json["samples"] + 1
    assert "Stopped: time_s" in Path("r.html").read_text()
    again = bittrue("bench", "replay", "r.jsonl", "--json")
    assert (again.status, again.json["samples"]) == (0, done.json["samples"])
    assert "max_time_s" in again.json["stopped"]
