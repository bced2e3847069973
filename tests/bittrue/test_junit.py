from xml.etree import ElementTree

from bittrue.junit import JunitCase, write_junit


def test_counts_and_any_text_survive(tmp_path):
    cases = [
        JunitCase("g", "fine", 1.5, output="a < b & \x1b[0m \udcff"),
        JunitCase("g", '"odd" <name>', failure="step 3: wrong\nReproduce with: x"),
        JunitCase("g", "broken", error="no tool"),
    ]
    write_junit(tmp_path / "j.xml", "suite", cases)
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    totals = [suite.get(key) for key in ("tests", "failures", "errors", "time")]
    assert totals == ["3", "1", "1", "1.500"]
    assert suite[0].find("system-out").text.startswith("a < b & ")
    assert suite[1].get("name") == '"odd" <name>'
    assert suite[1].find("failure").get("message") == "step 3: wrong"
