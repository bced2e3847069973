"""Ranging notifications of the DWM3001CDK's command-line firmware, in both of its formats."""

import json
import re

from firmware_model.uwb.logs.rounds import AnchorRange, GarbledError, Round

NOTIFICATION = "SESSION_INFO_NTF"
REPORT_START = re.compile(rf'{NOTIFICATION}|\{{\s*"Block"')
CONTINUATION = re.compile(r"\[mac_address|\}")

_RECORD = re.compile(rf"{NOTIFICATION}: *\{{([^\[\]{{}}]*)(\[[^{{}}]*\])?\s*\}}")
_FIELD = re.compile(r'(\w+(?:\[\w+\])?)="?([^,;\s"\]]+)')


def decode_record(record: str) -> Round:
    """Decodes one notification, which firmware 1.1 spreads over several lines."""
    try:
        return _from_fields(record) if record.startswith(NOTIFICATION) else _from_json(record)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise GarbledError("not a whole ranging notification") from error


def _from_fields(record: str) -> Round:
    if not (whole := _RECORD.fullmatch(record)):
        raise ValueError(record)
    head = dict(_FIELD.findall(whole[1]))
    peers = [dict(_FIELD.findall(peer)) for peer in whole[2].split(";")] if whole[2] else []
    if len(peers) != int(head["n_measurements"]):
        raise ValueError(record)
    ranges = tuple(
        AnchorRange(
            _name(peer["mac_address"]),
            int(peer["distance[cm]"]) / 100 if peer["status"] == "SUCCESS" else None,
            rssi_dbm=float(peer["RSSI[dBm]"]) if "RSSI[dBm]" in peer else None,
            status=peer["status"],
        )
        for peer in peers
    )
    return Round(ranges, sequence=int(head["sequence_number"]))


def _from_json(record: str) -> Round:
    fields = json.loads(record)
    ranges = tuple(
        AnchorRange(
            _name(peer["Addr"]),
            int(peer["D_cm"]) / 100 if peer["Status"] == "Ok" else None,
            status=peer["Status"],
        )
        for peer in fields["results"]
    )
    return Round(ranges, sequence=int(fields["Block"]))


def _name(address: str) -> str:
    return f"{int(address, 16):04X}"
