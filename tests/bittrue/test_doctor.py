def tools_of(done):
    return {tool["name"]: tool for tool in done.json["tools"]}


def test_with_nothing_on_path_the_wheels_are_enough(bittrue, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for variable in ("CC", "CXX"):
        monkeypatch.delenv(variable, raising=False)
    done = bittrue("doctor", "--json")
    assert done.status == 0
    assert "Zig" in tools_of(done)["C compiler"]["detail"]
    assert "apt install iverilog" in tools_of(done)["Icarus"]["detail"]


def test_a_missing_compiler_is_named_with_status_3(bittrue, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    done = bittrue("doctor", "--json")
    assert done.status == 3
    assert 'CC names the compiler "no-such-cc"' in tools_of(done)["C compiler"]["detail"]
