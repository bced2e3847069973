import pytest

from bittrue_support import InputError
from bittrue_support.yaml_files import Section, load_yaml, read_yaml, write_yaml


class Channel(Section):
    state: str
    baud: float = 1.0


class Bench(Section):
    channels: list[Channel]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "b.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "b.yaml"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_scalars_mean_what_an_engineer_expects(saved, encoding):
    text = "a: 10e9\r\nb: ON\r\nc: no\r\nd: 010\r\ne: 1:30\r\nf: true\r\ng: '7'\r\nh: 25 °C\r\n"
    assert load_yaml(saved(text, encoding)).data == {
        "a": 1e10,
        "b": "ON",
        "c": "no",
        "d": 10,
        "e": "1:30",
        "f": True,
        "g": "7",
        "h": "25 °C",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("channels:\n- state: ON\n  bawd: 3\n", 'line 3: unknown key "bawd"; did you mean "baud"'),
        ("channels:\n- state: ON\n  baud: 1,5\n", r'line 3: channels\[0\].baud .* not "1,5"'),
        ("channels:\n- state: ON\n  baud: .nan\n", "line 3: .*finite"),
        ("channels:\n- baud: 3\n", 'line 2: channels.0. needs "state"'),
        ("channels: []\nchannels: []\n", "line 2: .*already set on line 1"),
        ("channels:\n\t- state: ON\n", "line 2: has a tab"),
        ("format_version: 2\nchannels: []\n", "line 1: format_version 2 is newer"),
        ("channels: !!python/object:os.getcwd []\n", "tag .* is not supported"),
        ("channels: &a [*a]\n", "exceeds"),
        ("channels: " + "[" * 5000, "nested too deeply"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_named_with_their_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_yaml(saved(text), Bench)


def test_what_is_written_reads_back(tmp_path):
    words = ["10e9", "ON", "true", "", "a: b", "line\nbreak", "°C", "0x10", "~"]
    bench = Bench(channels=[Channel(state=word, baud=1e-7) for word in words])
    write_yaml(tmp_path / "b.yaml", bench, comment="A bench")
    assert read_yaml(tmp_path / "b.yaml", Bench) == bench
    assert (tmp_path / "b.yaml").read_text().startswith("# A bench\nformat_version: 1\n")
