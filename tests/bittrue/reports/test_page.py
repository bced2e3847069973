import numpy as np
import pytest

from bittrue.reports import Page, Plot
from bittrue.reports.builder.page import MOST_TABLE_ROWS
from bittrue.reports.builder.thinning import cloud, peaks

pytestmark = pytest.mark.xdist_group("browser")

MARKUP = "</script><img src=x onerror=fail()> <b>a</b> & <a href='x'>b</a>"


@pytest.fixture(scope="module")
def long_report(tmp_path_factory):
    random = np.random.default_rng(1)
    time_s = np.arange(1_000_000) / 100
    truth, error = np.exp(-time_s / 6000), random.normal(0, 1e-3, len(time_s))
    error[654_321] = 0.02
    page = Page("A million steps", verdict="The error stays under 2%", passed=True, subtitle=MARKUP)
    page.figures({"Steps": len(time_s), "RMS error": error.std(), "Overflows": 0})
    page.stack(
        Plot("Estimate", "", "SoC")
        .line(time_s, truth + error, "fixed")
        .line(time_s, truth, "truth", colour="ink", dashed=True),
        Plot("Error", "Time, s", "SoC")
        .band(time_s, -0.005 * truth, 0.005 * truth, "3σ")
        .line(time_s, error, "error")
        .level(0.015, "limit")
        .event(6543.21, "spike"),
    )
    page.section("Spread", "What the error is made of.")
    page.note("The current states no unit and was taken to be in A.")
    page.plot(
        Plot("Cloud", "I", "Q", equal_axes=True)
        .points(error, error[::-1], "samples")
        .points([0.01], [0.01], labels=[MARKUP]),
        Plot("Histogram", "Error", "Steps", log_y=True).histogram(error),
        Plot("Bars", MARKUP).bars([MARKUP[:20], 7], [3, 5], MARKUP, horizontal=True),
    )
    page.table([f"_{MARKUP}", "Bits"], [[MARKUP, 100], ["gain", 9], ["none", None]], flagged=[1])
    page.code(MARKUP)
    path = tmp_path_factory.mktemp("report") / "long.html"
    page.write(path)
    return path


def test_a_million_steps_make_a_small_report_that_draws_zooms_and_sorts(long_report, open_report):
    assert long_report.stat().st_size < 3_000_000
    report = open_report(long_report)
    assert report.plots == ["Estimate", "Error", "Cloud", "Histogram", "Bars"]
    assert report.text.index("The error stays under 2%") < report.text.index("1,000,000")

    plots = 'document.querySelectorAll(".plot")'
    assert report.evaluate(f"Math.max(...{plots}[1]._fullData[1].y)") == pytest.approx(0.02)

    assert report.text.count(MARKUP) >= 4
    assert not report.evaluate('document.querySelectorAll("img, a[href], [style*=bold]").length')

    box = report.evaluate(f"{plots}[0].getBoundingClientRect().toJSON()")
    report.drag((box["x"] + 300, box["y"] + 100), (box["x"] + 500, box["y"] + 100))
    first, second = report.evaluate(
        f"""new Promise((done) => {{ const look = () => {plots}[1].layout.xaxis.range[0] > 0
            ? done([0, 1].map((n) => {plots}[n].layout.xaxis.range)) : setTimeout(look, 20);
            look(); }})"""
    )
    assert first == second
    assert 1000 < first[1] - first[0] < 3000

    report.evaluate('document.querySelectorAll("th")[1].click()')
    bits = report.evaluate('[...document.querySelectorAll("td.number")].map((c) => c.textContent)')
    assert bits == ["9", "100", "–"]


@pytest.mark.parametrize(
    ("planted", "complaint"),
    [
        ("<script>missing()</script>", "missing is not defined"),
        ("<script>console.error('planted')</script>", "planted"),
        ("<script src='other.js'></script>", "other.js"),
        ("<figure><figcaption>Blank</figcaption></figure>", "nothing is drawn in .'Blank'"),
    ],
)
def test_the_browser_check_catches_a_broken_page(tmp_path, open_report, planted, complaint):
    path = tmp_path / "broken.html"
    Page("Broken", verdict="None").write(path)
    path.write_text(path.read_text().replace("</main>", planted + "</main>"))
    with pytest.raises(AssertionError, match=complaint):
        open_report(path)


def test_the_browser_check_catches_a_plot_of_no_numbers(tmp_path, open_report):
    page = Page("Empty", verdict="None")
    page.plot(Plot("Lost").line([0, 1], [np.nan, np.inf], "x"))
    page.write(tmp_path / "empty.html")
    with pytest.raises(AssertionError, match=r"nothing is drawn in .'Lost'"):
        open_report(tmp_path / "empty.html")


def test_a_long_table_is_cut_but_keeps_its_flagged_rows(tmp_path):
    page = Page("Table", verdict="One fault", passed=False)
    page.table(["Row"], ([f"row {n}."] for n in range(MOST_TABLE_ROWS + 50)), flagged=[2040])
    page.write(tmp_path / "table.html")
    text = (tmp_path / "table.html").read_text()
    assert "row 2040." in text
    assert "row 2041." not in text
    assert "49 more rows" in text


@pytest.mark.parametrize("count", [1_001, 4_999, 100_003])
def test_thinning_keeps_ends_peaks_and_gaps(count):
    values = np.random.default_rng(count).normal(size=count)
    values[[123, 345, 567, count - 2]] = 9, np.nan, -9, 8
    kept = peaks([values], 1_000)
    assert len(kept) <= 1_000
    assert {0, 123, 345, 567, count - 2, count - 1} <= set(kept)


def test_a_thinned_cloud_keeps_a_lone_point_between_its_clusters():
    x, y = np.random.default_rng(0).normal(0, 0.05, (2, 100_000)) + np.arange(100_000) % 2 * 2
    x[500], y[500] = 1, 1
    kept = cloud(x, y, 2_000)
    assert len(kept) <= 2_000
    assert 500 in kept
    assert 0.45 < np.mean(kept % 2) < 0.55
