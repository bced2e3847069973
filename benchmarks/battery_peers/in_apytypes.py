"""The `soc` kernel on APyTypes scalars. Each step needs the last, so none can be batched."""

import numpy as np
from apytypes import APyFixed, OverflowMode, QuantizationMode

from fixed_point import Design, Format, Rounding
from fixed_point.formats.format import Codes


def run_in_apytypes(design: Design, inputs: Codes) -> Codes:
    casts = {key: _cast_arguments(fmt) for key, fmt in design.formats.items()}
    tables = {
        key: [_number(code, design.formats[key]) for code in design.codes_of(signal)]
        for key, signal in design.graph.signals.items()
    }
    given = {key: values[0] for key, values in tables.items() if values}
    whole = [APyFixed.from_float(number, int_bits=8, frac_bits=0) for number in range(65)]
    zero, one = whole[:2]

    def named(key: str, value: APyFixed) -> APyFixed:
        return value.cast(*casts[key])

    def curve(table: str, piece: int, along: APyFixed) -> APyFixed:
        return tables[table][piece] + tables[f"{table}_rise"][piece] * along

    soc, start_up, charging = given["initial_soc"], given["start_up"], False
    slow, fast = given["pair_v_0"], given["pair_v_1"]
    outputs = []
    for current_code, voltage_code in inputs.tolist():
        current = _number(current_code, design.formats["current_a"])
        voltage = _number(voltage_code, design.formats["voltage_v"])
        soc = named("predicted_soc", min(max(soc - given["soc_per_a"] * current, zero), one))
        position = named("ocv_v_position", soc << 6)
        piece = min(int(float(position)), 63)
        along = position - whole[piece]

        load = named("load_a", named("factor", curve("factor_table", piece, along)) * current)
        slow_lag = named("lag_v_0", given["pair_ohm_0"] * load - slow)
        fast_lag = named("lag_v_1", given["pair_ohm_1"] * load - fast)
        slow = named("predicted_pair_v_0", slow + given["pair_rate_0"] * slow_lag)
        fast = named("predicted_pair_v_1", fast + given["pair_rate_1"] * fast_lag)

        if abs(current) > given["switch_current_a"]:
            charging = current < zero
        ocv = named("ocv_v", curve("ocv_table", piece, along))
        if charging:
            ocv += named("hysteresis_v", curve("hysteresis_table", piece, along))
        innovation = named("innovation_v", voltage - (ocv - slow - fast - given["r0_ohm"] * load))

        early = named("early_innovation_v", start_up * innovation)
        start_up = named("start_up", start_up * given["start_up_decay"])
        slow = named("pair_v_0", slow + given["gain_0"] * innovation)
        fast = named("pair_v_1", fast + given["gain_1"] * innovation)
        corrected = soc + given["gain_2"] * innovation + given["start_up_gain"] * early
        soc = named("soc", min(max(corrected, zero), one))
        outputs.append((float(soc), float(innovation)))
    columns = zip(design.graph.outputs, np.transpose(outputs), strict=True)
    return np.column_stack([design.format_of(signal).encode(values) for signal, values in columns])


def _number(code: int, fmt: Format) -> APyFixed:
    """APyTypes has no unsigned numbers, so those get a sign bit."""
    bits = fmt.width + (not fmt.signed)
    return APyFixed(code % 2**bits, bits=bits, frac_bits=fmt.fraction_bits)


def _cast_arguments(fmt: Format) -> tuple[int, int, QuantizationMode, OverflowMode]:
    mode = QuantizationMode.TRN if fmt.rounding is Rounding.FLOOR else QuantizationMode.RND
    return fmt.integer_bits + (not fmt.signed), fmt.fraction_bits, mode, OverflowMode.SAT
