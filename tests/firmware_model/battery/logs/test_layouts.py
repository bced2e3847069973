"""One made-up test, written as each make of tester would write it, must read back the same."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from bittrue_support import InputError
from firmware_model.battery.logs import read_export

STEPS = [(0, 600), (2, 1800), (0, 900), (-1.5, 1200), (3, 300), (-1, 600), (0, 300)]
START = datetime(2024, 3, 1, 23, 20)  # Crosses midnight on a day that could be a month.


def made_up_rows():
    time_s = net_ah = charged_ah = drawn_ah = 0.0
    for step, (current_a, duration_s) in enumerate(STEPS, 1):
        for step_s in range(10, duration_s + 1, 10):
            time_s += 10
            net_ah += current_a / 360
            charged_ah += max(-current_a, 0) / 360
            drawn_ah += max(current_a, 0) / 360
            yield SimpleNamespace(
                n=int(time_s / 10),
                t=time_s,
                i=current_a,
                v=round(4 - 0.3 * net_ah - 0.05 * current_a, 4),
                step=step,
                step_s=step_s,
                ah=net_ah,
                step_ah=abs(current_a) * step_s / 3600,
                charged=charged_ah,
                drawn=drawn_ah,
                way=int(np.sign(current_a)),  # Indexes (rest, discharge, charge).
                date=START + timedelta(seconds=time_s),
            )


ROWS = list(made_up_rows())


def clock(seconds):
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"


def text(head, row):
    return head + "\n" + "".join(row(each) + "\n" for each in ROWS)


def nested(head, record):
    def row(r):
        step = f",{r.step},CC,00:10:00,0.5,4.1\n" * (r.step_s == 10)
        return "1,0.5,0.6,99.1\n" * (r.n in (1, 400)) + step + record(r)

    return text("Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh),Efficiency(%)\n" + head, row)


def zketech():
    steps = [
        f"*1-{n},{('Wait', 'D-CC', 'C-CV')[np.sign(current_a).astype(int)]},"
        f"{abs(current_a) * duration_s / 3600:.3f},0\n"
        for n, (current_a, duration_s) in enumerate(STEPS, 1)
    ]
    head = "---EB Tester Software---\n*Step,Mode,Capacity,Energy\n" + "".join(steps)
    return text(head + "Time(S),Cur(A),Vol(V)", lambda r: f"{r.t:.0f},{abs(r.i):.2f},{r.v}")


LAYOUTS = {
    "Arbin, no units": text(
        "Data_Point,Test_Time,DateTime,Step_Time,Step_Index,Current,Voltage,Charge_Capacity,"
        "Discharge_Capacity,Temperature",
        lambda r: f"{r.n},{r.t},{1.5e9 + r.t},,,{-r.i},{r.v},{r.charged},{r.drawn},25.1",
    ),
    "Maccor, days and clock": text(
        "Today's Date:\t2 March 2024\nRec#\tCyc#\tStep\tTestTime\tAmp-hr\tAmps\tVolts\tState\t"
        "DPt Time\tAux #1\t Units\t",
        lambda r: (
            f"{r.n}\t0\t{r.step}\t  0d {clock(r.t)}\t{r.step_ah:.5f}\t{abs(r.i)}\t{r.v}\t"
            f"{'RDC'[r.way]}\t{r.date:%m/%d/%Y %H:%M:%S}\t-2501.7\t C  \t"
        ),
    ),
    "Maccor, signed": text(
        "Rec#\tCyc#\tStep\tTest (Sec)\tStep (Sec)\tmAmp-hr\tmAmps\tVolts\tState",
        lambda r: (
            f"{r.n}\t0\t{r.step}\t{r.t}\t{r.step_s}\t{r.step_ah * 1e3}\t{-1e3 * r.i}\t{r.v}\t"
            f"{'RDC'[r.way]}"
        ),
    ),
    "Maccor, a last row of its own mode": text(
        "Rec#,Cyc#,Test (Min),Amp-hr,Amps,Volts,State",
        lambda r: (
            f"{r.n},0,{r.t / 60},{r.step_ah},{abs(r.i)},{r.v},"
            f"{'O' if r.step_s == STEPS[r.step - 1][1] else 'RDC'[r.way]}"
        ),
    ),
    "Maccor, hours without a unit": text(
        "Rec,Cycle C,Step,TestTime,Capacity,Current,Voltage,Md,DPT Time",
        lambda r: (
            f"{r.n},1,{r.step},{r.t / 3600},{r.step_ah},{abs(r.i)},{r.v},{'RDC'[r.way]},"
            f"{r.date:%d-%b-%y %I:%M:%S %p}"
        ),
    ),
    "Neware, old nested": nested(
        ",Step ID,Step Name,Step Time(H:M:S:ms),Cap(mAh),End Vol(mV)\n"
        ",,Record ID,Time(H:M:S:ms),Vol(mV),Cur(mA),Temperature(?),Cap(mAh),Realtime",
        lambda r: (
            f',,{r.n},"\t{clock(r.step_s)}:000",{r.v * 1e3:.1f},{-1e3 * r.i},25,'
            f"{r.step_ah * 1e3},{r.date}"
        ),
    ),
    "Neware, step time and unsigned": text(
        "Record Index,Status,Cycle,Step,Cur(mA),Voltage(V),CapaCity(mAh),"
        "Relative Time(h:min:s.ms),Absolute Time",
        lambda r: (
            f"{r.n},{('Rest', 'CC_DChg', 'CCCV_Chg')[r.way]},1,{r.step},{abs(r.i) * 1e3},"
            f"{r.v},{r.step_ah * 1e3},{clock(r.step_s)}.000,{r.date}"
        ),
    ),
    "BioLogic, decimal commas": text(
        "EC-Lab ASCII FILE\nNb header lines : 5\nEwe ctrl range : min = 0,00 V\n"
        "I Range\t1 A\nmode\tox/red\ttime/s\tcontrol/V/mA\tEwe/V\t(Q-Qo)/mA.h\t<I>/mA\tI Range\t",
        lambda r: f"1\t0\t{r.t:E}\t0\t{r.v:E}\t{-1e3 * r.ah:E}\t{-1e3 * r.i:E}\t9".replace(
            ".", ","
        ),
    ),
    "BioLogic, dates for time": text(
        "Ns\ttime/s\tEcell/V\tI/mA\t(Q-Qo)/mA.h",
        lambda r: f"0\t{r.date:%m/%d/%Y %H:%M:%S}.000\t{r.v}\t{-1e3 * r.i}\t{-1e3 * r.ah}",
    ),
    "Basytec, hours and spaces": text(
        "~Resultfile from Basytec Battery Test System\n~\n"
        "~Time[h] DataSet Line Command U[V] I[A] Ah[Ah] T1[°C] State",
        lambda r: (
            f"{r.t / 3600} {r.n} {r.step} {('Pause', 'Discharge', 'Charge')[r.way]} {r.v} "
            f"{-r.i} {-r.ah} 25.2 1"
        ),
    ),
    "Digatron, units after #": text(
        "Step,Status,Timestamp,Program Duration#s,Step Duration#s,AhAccu#Ah,Voltage#V,Current#A",
        lambda r: (
            f"{r.step},{('PAU', 'DCH', 'CHA')[r.way]},{r.date},{r.t},{r.step_s},{-r.ah},"
            f"{r.v},{-r.i}"
        ),
    ),
    "Digatron, saved again by a spreadsheet": text(
        "Nominal Voltage,3.7\nTime Stamp,Status,Prog Time,Voltage,Current,Capacity,\n"
        ",,,[V],[A],[Ah],",
        lambda r: f"{r.date:%m/%d/%Y %H:%M},TABLE,{clock(r.t)[3:]}.0,{r.v},{-r.i},{-r.ah},",
    ),
    "Bitrode, guarded clock": text(
        'Test Name,HPPC\nExclude,"Total Time, (h:m:s)",Loop Counter#1,Step,"Current, A",'
        '"Voltage, V","Amp-Hours, AH",Mode,\n',
        lambda r: (
            f'No,="{clock(r.t)}.0",1,{r.step},{-r.i},{r.v},{-r.way * r.step_ah:.2f},'
            f"{('REST', 'DCHG', 'CHRG')[r.way]},"
        ),
    ),
    "Novonix, protocol in the title": text(
        '[Summary]\nCapacity (Ah): 5\n[Protocol]\n{"Voltage":"4.2","Current":"10"}\n[Data]\n'
        "Date and Time,Step Type,Run Time (h),Step Time (h),Current (A),Potential (V),"
        "Capacity (Ah),Temperature (°C),Circuit Temperature (°C)",
        lambda r: f"{r.date},7,{r.t / 3600},{r.step_s / 3600},{-r.i},{r.v},{-r.ah},24.6,25.2",
    ),
    "Novonix, a long protocol and unnamed cells": text(
        "   [Save data when Δt > 300 seconds]\n" * 1500 + "Run Time (h),Current (A),Potential (V),"
        "Capacity (Ah)",
        lambda r: f"{r.t / 3600},{-r.i},{r.v},{-r.ah},0,,5.59",
    ),
    "ZKETECH, listed steps": zketech(),
    "Battery Data Format, labels": text(
        "Test Time / s,Voltage / V,Current / A,Net Capacity / Ah",
        lambda r: f"{r.t},{r.v},{-r.i},{-r.ah}",
    ),
    "unknown, charge positive": text(
        "Zeit [min];Spannung [mV];Strom [mA]",
        lambda r: f"{r.t / 60};{r.v * 1e3:.1f};{-1e3 * r.i}".replace(".", ","),
    ),
    "unknown, day-first dates": text(
        "Timestamp,U (V),I (A)", lambda r: f"{r.date:%d.%m.%Y %H:%M:%S},{r.v},{r.i}"
    ),
    "unknown, time of day": text("Time,U (V),I (A)", lambda r: f"{r.date:%H:%M:%S},{r.v},{r.i}"),
    "unknown, time restarts with the step": text(
        "Step,Time (s),U (V),I (A)", lambda r: f"{r.step},{r.step_s},{r.v},{r.i}"
    ),
}


def assert_is_the_made_up_test(export, counted):
    log = export.log
    np.testing.assert_allclose(log.time_s - log.time_s[0], [r.t - 10 for r in ROWS], atol=1e-3)
    np.testing.assert_allclose(log.current_a, [r.i for r in ROWS], atol=1e-9)
    np.testing.assert_allclose(log.voltage_v, [r.v for r in ROWS], atol=1e-9)
    assert (log.ah is not None) == counted, export.notes
    if counted:
        np.testing.assert_allclose(log.ah, [r.ah for r in ROWS], atol=0.011)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_layouts(tmp_path, layout):
    (tmp_path / "log.dat").write_text(LAYOUTS[layout], encoding="utf-8")
    export = read_export(tmp_path / "log.dat")
    assert export.tester == layout.split(",")[0]
    assert_is_the_made_up_test(export, export.tester not in ("unknown", "ZKETECH"))


def test_a_chinese_export_in_its_code_page(tmp_path):
    content = text(
        "数据序号,工步类型,时间,总时间,电流(mA),电压(V),容量(mAh)",
        lambda r: (
            f"{r.n},{('搁置', '恒流放电', '恒流充电')[r.way]},{clock(r.step_s)},{clock(r.t)},"
            f"{-1e3 * r.i},{r.v},{1e3 * r.step_ah}"
        ),
    )
    (tmp_path / "log.csv").write_text(content, encoding="gbk")
    assert_is_the_made_up_test(read_export(tmp_path / "log.csv"), True)


def workbook(path, sheets):
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ARBIN = "Data_Point Test_Time(s) Date_Time Current(A) Voltage(V) Charge_Capacity(Ah) "
ARBIN = [*ARBIN.split(), "Discharge_Capacity(Ah)"]
ARBIN_ROWS = [[r.n, r.t, r.date, -r.i, r.v, r.charged, r.drawn] for r in ROWS]


def test_an_arbin_workbook_continues_over_its_sheets(tmp_path):
    sheets = {
        "Info": [["TEST REPORT"], ["Channel", 8]],
        "Channel_1-008": [ARBIN, *ARBIN_ROWS[:300]],
        "Channel_1-008_1": [ARBIN, *ARBIN_ROWS[300:]],
        "Statistics_1-008": [["Cycle_Index", *ARBIN[1:]], ARBIN_ROWS[-1]],
    }
    assert_is_the_made_up_test(read_export(workbook(tmp_path / "log.bin", sheets)), True)


def test_two_channels_in_a_workbook_must_be_chosen_between(tmp_path):
    sheets = {"Channel_1": [ARBIN, *ARBIN_ROWS[:9]], "Channel_2": [ARBIN, *ARBIN_ROWS]}
    path = workbook(tmp_path / "log.xlsx", sheets)
    with pytest.raises(InputError, match=r"separate logs; pick one, as in .*xlsx#Channel_1"):
        read_export(path)
    assert_is_the_made_up_test(read_export(f"{path}#Channel_2"), True)


def test_a_neware_workbook_is_read_from_its_records(tmp_path):
    head = ["DataPoint", "Step Type", "Time", "Total Time", "Current(A)", "Voltage(V)"]
    records = [[r.n, "CC", clock(r.step_s), timedelta(seconds=r.t), -r.i, r.v] for r in ROWS]
    sheets = {
        "test": [["Step Index", "Step Time(s)", "Voltage(V)", "Current(A)"], [1, 600, 4.2, 1]],
        "record": [head, *records],
    }
    assert_is_the_made_up_test(read_export(workbook(tmp_path / "log.xlsx", sheets)), False)


def column(name, rows=ROWS, sign=1):
    return sign * np.array([getattr(r, name) for r in rows], dtype=float)


def test_a_mat_struct_as_the_panasonic_data_set_has_it(tmp_path):
    fields = {"Time": column("t"), "Voltage": column("v"), "Current": column("i", sign=-1)}
    fields |= {"Ah": column("ah", sign=-1), "Wh": column("ah"), "Battery_Temp_degC": column("v")}
    fields["TimeStamp"] = np.array([f"{r.date:%m/%d/%Y %I:%M:%S %p}" for r in ROWS], dtype=object)
    savemat(tmp_path / "log.mat", {"meas": fields}, do_compression=True, oned_as="column")
    assert_is_the_made_up_test(read_export(tmp_path / "log.mat"), True)


def test_a_mat_struct_array_as_the_nasa_data_set_has_it(tmp_path):
    cycles = np.zeros(3, dtype=[("type", object), ("time", object), ("data", object)])
    for place, rows in ((0, ROWS[:250]), (2, ROWS[250:])):
        data = {
            "Voltage_measured": column("v", rows),
            "Current_measured": column("i", rows, -1),
            "Current_load": column("i", rows),
            "Time": column("t", rows) - rows[0].t,
        }
        cycles[place] = "discharge", np.array(rows[0].date.timetuple()[:6], dtype=float), data
    cycles[1] = "impedance", np.zeros(6), {"Battery_current": np.array([1j, 2j])}
    savemat(tmp_path / "log.mat", {"B0005": {"cycle": cycles}})
    assert_is_the_made_up_test(read_export(tmp_path / "log.mat"), False)


def test_several_logs_in_a_mat_file_must_be_chosen_between(tmp_path):
    script = {"time": column("t"), "voltage": column("v"), "current": column("i")}
    script |= {"chgAh": column("charged"), "disAh": column("drawn")}
    savemat(tmp_path / "log.mat", {"DYNData": {"script1": script, "script2": script}})
    with pytest.raises(InputError, match=r"pick one, as in .*log\.mat#DYNData\.script1"):
        read_export(tmp_path / "log.mat")
    assert_is_the_made_up_test(read_export(tmp_path / "log.mat#DYNData.script2"), True)


@pytest.mark.parametrize("name", ["log.txt", "log.npy"])
def test_bare_numbers_are_mapped_by_their_place(tmp_path, name):
    matrix = np.column_stack([column("v"), column("t") * 1e3, column("i", sign=-1000)])
    (np.savetxt if name == "log.txt" else np.save)(tmp_path / name, matrix)
    export = read_export(
        tmp_path / name,
        columns={"time": "2", "current": "3", "voltage": "1"},
        units={"time": "ms", "current": "mA"},
    )
    assert_is_the_made_up_test(export, False)


def test_unknown_headings_are_mapped_by_name(tmp_path):
    content = text("a,b (mA),c,d", lambda r: f"{r.t},{abs(r.i) * 1e3},{r.v},{'RDC'[r.way]}")
    (tmp_path / "log.csv").write_text(content)
    columns = {"time": "a", "current": "b (mA)", "voltage": "C", "mode": "d"}
    assert_is_the_made_up_test(read_export(tmp_path / "log.csv", columns=columns), False)


PLAIN = "time_s,current_a,voltage_v"

DOUBTS = {
    "--column current=HEADING": text("a,b,c", lambda r: f"{r.t},{r.i},{r.v}"),
    "--column time=HEADING": text("I (A),U (V)", lambda r: f"{r.i},{r.v}"),
    "--unit current=A or --unit current=mA": text("t,I,U", lambda r: f"{r.t},{r.i * 1e3},{r.v}"),
    "--unit voltage=V or --unit voltage=mV": text("t,I,U", lambda r: f"{r.t},{r.i},{r.v * 1e3}"),
    "nothing shows it; give --unit time=UNIT": text(
        "Rec#,Cyc#,TestTime,Amps,Volts", lambda r: f"{r.n},0,{r.t},{-r.i},{r.v}"
    ),
    "Ah where the current gives .* --unit time=UNIT": text(
        "t,I (A),U (V),Capacity (Ah)", lambda r: f"{r.t / 60},{r.i},{r.v},{r.ah}"
    ),
    r"rows 1e\+04 apart .* --unit time": text("t,I,U", lambda r: f"{r.t * 1e3},{r.i},{r.v}"),
    "could both be current": text("i,t,I,U", lambda r: f"{r.n % 9},{r.t},{r.i},{r.v}"),
    "rows 0.000116 apart": text("t,I,U", lambda r: f"{735e3 + r.t / 86400},{r.i},{r.v}"),
    "both charge and discharge; give --column mode": text(
        "t (s),I (A),U (V)", lambda r: f"{r.t},{abs(r.i)},{r.v}"
    ),
    'line 62: "Md" "X" does not say which way': text(
        "t (s),I (A),U (V),Md", lambda r: f"{r.t},{abs(r.i)},{r.v},{'RXC'[r.way]}"
    ),
    "nothing shows which way .* --positive": text("t (s),I (A),U (V)", lambda r: f"{r.t},1,3.7"),
    "moves as if it were not; give --positive": text(PLAIN, lambda r: f"{r.t},{-r.i},{r.v}"),
    "line 62: time runs backward.*--column step_time=": text(
        PLAIN, lambda r: f"{r.step_s},{r.i},{r.v}"
    ),
    "line 102: time runs backward": text(
        PLAIN, lambda r: f"{1e6 if r.n == 100 else r.t},{r.i},{r.v}"
    ),
    "does not pass the charge that the title lists": zketech().replace("D-CC,1.000", "D-CC,0.700"),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_what_is_in_doubt_is_refused_with_the_option_that_settles_it(tmp_path, message):
    (tmp_path / "log.csv").write_text(DOUBTS[message])
    with pytest.raises(InputError, match=message):
        read_export(tmp_path / "log.csv")


def test_a_last_line_cut_short_is_left_out_and_noted(tmp_path):
    (tmp_path / "log.csv").write_text(LAYOUTS["Maccor, signed"][:-12])
    export = read_export(tmp_path / "log.csv")
    assert len(export.log.time_s) == len(ROWS) - 1
    assert f"line {len(ROWS) + 1} is cut short and was left out" in export.notes


def test_a_counter_that_contradicts_the_current_is_not_used(tmp_path):
    content = text("t (s),I (A),U (V),Capacity (Ah)", lambda r: f"{r.t},{r.i},{r.v},{r.ah * 2}")
    (tmp_path / "log.csv").write_text(content)
    export = read_export(tmp_path / "log.csv")
    assert export.log.ah is None
    assert "does not follow the current" in export.notes[-1]


def test_measured_logs_stripped_of_their_names_get_the_right_sign_or_a_refusal(tmp_path, shared):
    for path in sorted(shared.glob("data/battery/*/*.[ct][sx][vt]")):
        log = read_export(path).log

        def inferred_a(current_a, log=log):
            np.savez(tmp_path / "log.npz", t_s=log.time_s, I_A=current_a, U_V=log.voltage_v)
            return read_export(tmp_path / "log.npz").log.current_a

        assert np.array_equal(inferred_a(log.current_a), log.current_a), path
        assert np.array_equal(inferred_a(-log.current_a), log.current_a), path
        if log.current_a.min() < 0 < log.current_a.max():
            with pytest.raises(InputError, match="has no sign"):
                inferred_a(np.abs(log.current_a))
        else:
            assert np.array_equal(inferred_a(np.abs(log.current_a)), log.current_a), path
