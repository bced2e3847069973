"""`bittrue doctor`: the tools that were found, and how to get a missing one."""

from dataclasses import asdict

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag
from bittrue_support import ToolError


def doctor(as_json: JsonFlag = False) -> None:
    """Say which tools were found, and how to get a missing one."""
    from bittrue.doctor import survey

    tools = list(survey())
    rows = [
        [
            tool.name,
            tool.needed_for,
            "found" if tool.found else "MISSING" if tool.required else "optional",
            tool.detail,
        ]
        for tool in tools
    ]
    passed = all(tool.found for tool in tools if tool.required)
    result = {"passed": passed, "tools": list(map(asdict, tools))}
    finish(result, text_table(["Tool", "For", "", ""], rows), as_json=as_json)
    if not passed:
        raise typer.Exit(ToolError.exit_status)
