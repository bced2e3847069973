"""Results as JUnit XML, which CI systems show as tests."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from bittrue_support.atomic import write_text

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class JunitCase:
    group: str
    """Such as the model's name."""
    name: str
    seconds: float = 0.0
    failure: str | None = None
    """The check was made, and did not hold."""
    error: str | None = None
    """The check could not be made."""
    output: str = ""


def write_junit(path: Path, suite: str, cases: Sequence[JunitCase]) -> None:
    totals = {
        "name": suite,
        "tests": str(len(cases)),
        "failures": str(sum(case.failure is not None for case in cases)),
        "errors": str(sum(case.error is not None for case in cases)),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    parent = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    for case in cases:
        element = ElementTree.SubElement(
            parent, "testcase", classname=case.group, name=case.name, time=f"{case.seconds:.3f}"
        )
        for tag, text in (("failure", case.failure), ("error", case.error)):
            if text is not None:
                ElementTree.SubElement(element, tag, message=text.partition("\n")[0]).text = text
        if case.output:
            ElementTree.SubElement(element, "system-out").text = case.output
    ElementTree.indent(root)
    body = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n')
