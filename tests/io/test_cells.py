"""What the numbers of a table are: observations, counts, running totals, limits or means."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import transportgeo as tg
from transportgeo.io import from_frame


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize("name", ["Length", "Größe (cm)", "hour", ""])
def test_a_column_of_numbers_beside_periods_may_be_counted(read, name):
    text = lines(f"{name},2022,2023 / 12.5,0,1 / 17.5,40,41 / 22.5,300,301 / 27.5,90,91")
    with pytest.raises(ValueError, match="may count the values.*--value.*--cells values"):
        read(text)
    mean = np.average([12.5, 17.5, 22.5, 27.5], weights=[0, 40, 300, 90])
    assert read(text, value=1, method="empirical")[0].mean() == pytest.approx(mean)
    assert read(text, cells="counts", method="empirical")[0].mean() == pytest.approx(mean)
    assert read(text, cells="values")[0].support == (0, 300)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("rooms,2022,2023 / 3,0.5,0.4 / 1,0.2,0.3 / 2,0.3,0.3", {}),
        ("sea,mm,2022,2023 / N,5,1,2 / N,6,3,4 / S,5,5,6 / S,6,7,8", {"by": "sea"}),
        ("sea,mm,2022,2023 / N,5,1,2 / N,6,3,4 / S,5,5,6 / S,6,7,8", {"where": "sea=N"}),
        ("sea,mm,2022,2023 / N,5,1,2 / N,6,3,4 / S,5,5,6 / S,6,7,8", {}),
        ("year,12.5,17.5,22.5 / 2022,0,40,300 / 2023,1,41,301", {"layout": "rows"}),
        ("t,mm,n / 1,5,1 / 1,10,9 / 1,15,2 / 2,5,3 / 2,10,8 / 2,15,1", {"value": "n"}),
        ("t,le,n / 1,5,1 / 1,10,9 / 1,+Inf,9", {"value": "n"}),
        ("year,0,1,2,3 / 2022,0.5,40,30,2 / 2023,1,41,31,3", {"layout": "rows"}),
        (
            "year,mm,fish / 2022,5,1 / 2022,6,9 / 2022,7,2 / 2023,5,3 / 2023,6,8 / 2023,7,1",
            {"value": "mm"},
        ),
    ],
)
def test_counts_in_other_layouts_are_not_taken_for_values(read, text, options):
    with pytest.raises(ValueError, match="count.*--cells values"):
        read(lines(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "id,2022,2023 / 10,1,2 / 20,3,4 / 30,5,6",
        "StoreID,2022,2023 / 10,1,2 / 20,3,4 / 30,5,6",
        ",2022,2023 / 0,1,2 / 1,3,4 / 2,5,6",
        "rank,town,2022,2023 / 1,Ely,1,2 / 2,Rye,3,4 / 3,Wem,5,6",
        "zone,2022,2023 / 1,1,2 / 1,3,4 / 2,5,6",
        "station,2022,2023 / 10,1,-2 / 20,3,4 / 30,5,6",
    ],
)
def test_rows_that_are_plainly_cases(read, text):
    assert read(lines(text))[0].support == (1, 5)


EDGES, TOTALS = ["0.1", "0.25", "0.5", "1", "+Inf"], [50, 80, 95, 99, 100]
DAYS = ["2024-05-01", "2024-05-02"]
LATENCIES = pd.DataFrame([TOTALS] * 2, pd.Index(DAYS, name="Time"), pd.Index(EDGES, name="le"))
LONG = LATENCIES.stack().rename("count")


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (LATENCIES, {}),
        (LATENCIES.T, {}),
        (LATENCIES.assign(sum=17.5, count=100), {}),
        (LATENCIES.rename(columns='seconds_bucket{{le="{}"}}'.format), {}),
        (LATENCIES.rename(columns=float), {}),
        (LATENCIES.rename(columns=lambda edge: f"{float(edge):.1E}"), {}),
        (LONG, {}),
        (LONG, {"value": "le", "weight": "count"}),
        (LONG.sort_index(), {"cells": "cumulative"}),
        (LONG.rename(float, level="le"), {"value": "le", "weight": "count"}),
        (LATENCIES.rename(columns={"+Inf": "Total"}), {"cells": "cumulative"}),
        (LATENCIES.rename(columns={"+Inf": "Total"}).T, {"cells": "cumulative"}),
        (LATENCIES.diff(axis=1).fillna(50), {"cells": "counts"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Left out columns")
def test_upper_edges_that_end_in_infinity(read, table, options):
    with pytest.raises(ValueError, match="2024-05-01.*--bounds"):
        read(table.to_csv(), **options)
    options = {"bounds": (0, 5), **options}
    for series in (read(table.to_csv(), **options), from_frame(table, **options)):
        limits = series[1].quantile([0, 0.5, 0.8, 0.95, 0.99, 1])
        assert limits == pytest.approx([0, 0.1, 0.25, 0.5, 1, 5])


def test_an_empty_top_bin_needs_no_bound(read):
    series = read(lines("Time,5,10,+Inf / 2024-05-01,1,4,4 / 2024-05-02,0,2,2"))
    assert series.mean().tolist() == [(2.5 + 3 * 7.5) / 4, 7.5] and read.notes == ""


@pytest.mark.parametrize(
    "text",
    [
        "year,10,20,40 / 2023,1,3,4 / 2024,1,3,4",
        "year,under 10,under 20,under 40 / 2023,25,75,100 / 2024,25,75,100",
        "size,2023,2024 / 10,1,1 / 20,3,3 / 40,4,4",
        "size,2023,2024 / ≤10,1,1 / ≤20,3,3 / ≤40,4,4",
    ],
)
def test_running_totals_on_request(read, text):
    mu = read(lines(text), cells="cumulative")[0]
    assert mu.quantile([0, 0.25, 0.75, 1]).tolist() == [0, 10, 20, 40]
    assert read(lines(text), cells="cumulative", bounds=(4, None))[0].support == (4, 40)


def test_running_totals_of_several_times_add_up_around_a_blank(read):
    text = lines("Time,1,2,4,+Inf / 2024-05-01,1,2,4,4 / 2024-05-02,1,,4,4")
    assert read(text, period="month")[0].cdf([1, 2.5, 4]).tolist() == [0.25, 0.625, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2,+Inf / 2023,5,3,5 / 2024,1,2,2", "2023.*falls at the edge 2.*--cells counts"),
        ("year,1,2,+Inf / 2023,1,2,2 / 2024,1,2,", "2024.*last edge is missing"),
        ("year,1,2,4 / 2023,0.5,0.8,0.9", "outside the edges.*--bounds"),
        ("year,100ms,1s,+Inf / 2023,1,2,2", "in one unit"),
        ("year,-1,2,+Inf / 2023,1,2,2 / 2024,1,2,2", "outside the edges.*--bounds"),
    ],
)
def test_faulty_running_totals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(lines(text), cells="cumulative")


def test_a_stray_infinity_is_no_edge(read):
    rows = [f"{year},{x},1" for year in (2022, 2023, 2024) for x in (1, 2, 3)]
    with pytest.raises(ValueError, match="line 11.*--na inf"):
        read("\n".join(["year,x,w", *rows, "2024,inf,1"]), value="x", weight="w")
    text = lines("year,x,ratio / 2023,1,0.5 / 2023,2,inf / 2023,3,0.7 / 2024,1,inf / 2024,5,0.9")
    assert read(text, value="x")[1].support == (1, 5)


@pytest.mark.parametrize(
    "summary", ["D50(nm)", "PM2.5", "D10,D50,D90", "90th percentile", "2024 total", "Mean"]
)
def test_a_summary_column_is_no_bin(read, summary):
    row = "5,10,5" + ",1000" * len(summary.split(","))
    text = lines(f"scan,10,20,30,{summary} / 1,{row} / 2,{row}")
    assert read(text, cells="counts", time="scan").mean() == pytest.approx([20, 20])
    assert all(name in read.notes for name in summary.split(","))


def test_a_summary_among_ranges_or_rows(read):
    assert read(lines("year,0-10,10-20,20-30,D50 / 2023,1,2,1,15"))[0].mean() == 15
    text = lines("nm,2023,2024 / 10,5,5 / 20,10,10 / 30,5,5 / D50,1000,1000")
    with pytest.raises(ValueError, match="--na D50"):
        read(text, value="nm")
    assert read(text, value="nm", na="D50")[0].mean() == pytest.approx(20)


def test_values_with_a_unit_are_not_guessed_to_start_bins(read):
    text = lines("year,10nm,20nm,30nm / 2023,5,10,5 / 2024,5,10,5")
    with pytest.raises(ValueError, match="--strip nm"):
        read(text, cells="counts")
    assert read(text, cells="counts", strip="nm")[0].mean() == pytest.approx(20)
    assert read(text, cells="counts", width=10)[0].mean() == pytest.approx(25)


def group_means(groups, sigma=0.8):
    """The means of a lognormal law's equal groups, in closed form."""
    cuts = stats.norm.ppf(np.linspace(0, 1, groups + 1))
    return groups * np.exp(sigma**2 / 2) * np.diff(stats.norm.cdf(cuts - sigma))


@pytest.mark.parametrize(("name", "groups"), [("percentile", 100), ("decile", 10), ("quintile", 5)])
@pytest.mark.parametrize("layout", ["long", "columns", "rows"])
def test_the_means_of_groups(read, name, groups, layout):
    means, ranks = group_means(groups), pd.Index(range(1, groups + 1), name=name)
    table = pd.DataFrame({2022: means, 2023: 2 * means}, ranks).rename_axis(columns="year")
    text = {
        "long": table.T.stack().rename("avg_welfare"),
        "columns": table,
        "rows": table.T.add_prefix(f"{name} "),
    }[layout].to_csv()
    with pytest.raises(ValueError, match="cells='means'.*cells='quantiles'"):
        read(text)
    assert from_frame(table.rename(float), cells="means")[0].mean() == pytest.approx(means.mean())
    mu = read(text, cells="means")[0]
    assert mu.mean() == pytest.approx(np.exp(0.32)) and read.notes == ""
    assert mu.quantile(0.5) == pytest.approx(1, rel=0.03)
    assert mu.gini() == pytest.approx(2 * stats.norm.cdf(0.8 / 2**0.5) - 1, abs=0.015)
    assert read(text, cells="quantiles")[0].quantile(ranks / groups) == pytest.approx(means)
    assert read(text, cells="values")[0].sample_size == groups


@pytest.mark.parametrize(
    ("name", "scales"), [("decile", [1]), ("quantile", [1]), ("decile", [1, 2])]
)
def test_the_groups_of_one_period_or_of_pooled_countries(read, name, scales):
    rows = [f"2023,{k},{k * scale}.5" for scale in scales for k in range(1, 11)]
    rows += [row.replace("2023", "2024") for row in rows] * (name == "quantile")
    with pytest.raises(ValueError, match="--cells means"):
        read("\n".join([f"year,{name},x", *rows]), value="x")


@given(st.lists(st.integers(-5, 50), min_size=2, max_size=6))
def test_each_group_keeps_its_mean(means):
    means.sort()
    frame = pd.DataFrame({"group": range(1, len(means) + 1), "2023": means, "2024": means})
    mu = from_frame(frame, cells="means", na=None)[0]
    levels = (np.arange(4000 * len(means)) + 0.5) / (4000 * len(means))
    assert mu.quantile(levels).reshape(len(means), -1).mean(1) == pytest.approx(means, abs=0.01)


def test_groups_of_different_sizes(read):
    text = lines("year,poor,middle,rich / 2023,1,3,10")
    mu = read(text, cells="means", levels=[0.5, 0.9, 1])[0]
    assert mu.mean() == pytest.approx(0.5 * 1 + 0.4 * 3 + 0.1 * 10)


@pytest.mark.parametrize("last", ["", "10,,9\n"])
def test_means_need_every_group(read, last):
    text = "decile,2023,2024\n" + "".join(f"{k},{k},{k}\n" for k in range(1, 10)) + last
    with pytest.raises(ValueError, match="2023.*lacks those that end at 1"):
        read(text, cells="means")


def test_written_quantiles_up_to_the_maximum_are_not_means(tmp_path):
    series, levels = tg.datasets.fertility(), np.arange(1, 11) / 10
    series.to_csv(tmp_path / "q.csv", levels)
    assert tg.read(tmp_path / "q.csv").quantile(levels) == pytest.approx(series.quantile(levels))


def column(values):
    return "year,x\n" + "".join(f"2020,{x}\n" for x in values)


INCOMES = [21_000, 25_500, 28_000, 31_000, 36_500, 42_000, 55_000, 78_000]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (INCOMES, [999_999_999] * 2),
        (INCOMES, [99_999] * 2),
        (INCOMES, [9_999_999, 9_999_998]),
        (INCOMES, [999_999.99]),
        (INCOMES, [-999]),
        (INCOMES, [2_147_483_647] * 2),
        (range(-9, 30), [-32768] * 2),
        (range(-9, 30), [8888]),
        (range(-9, 30), [9.96921e36]),
        (range(-9, 30), [-99.9]),
        (range(100), [999]),
        ([1, 2, 3, 4, 5] * 2, [99, 98, 97]),
        ([1, 2], [999_999]),
    ],
)
def test_a_code_for_missing_values_is_refused(read, values, codes):
    text = column([*values, *codes])
    with pytest.raises(ValueError, match=f"--na {re.escape(str(codes[0]))}.*--na none"):
        read(text)
    assert read(text, na=codes)[0].support == (min(values), max(values))
    assert codes[0] in read(text, na=None)[0].support and read.notes == ""


def test_codes_at_both_ends(read):
    text = column([*range(-9, 30), -9999, 9999])
    with pytest.raises(ValueError, match="--na -9999"):
        read(text)
    assert read(text, na=[-9999, None])[0].support == (-9, 9999)


@pytest.mark.parametrize(
    "values",
    [
        range(100),
        [*range(0, 100_000, 999), 99_999, 99_999],
        [*INCOMES, 31_415_926],
        [0] * 90 + list(range(5000, 5010)),
        [0, 1000] * 9,
        [*range(5, 40), 99.99],
    ],
)
def test_real_values_are_no_codes(read, values):
    assert read(column(values))[0].support == (min(values), max(values))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,p10,p50,p90 / 2023,1,2,3 / 2024,1,2,9999999", {}),
        ("year,0-9,10-19 / 2023,1,2 / 2024,1,9999999", {}),
        (column([*range(9), 999]), {"width": 1}),
    ],
)
def test_codes_among_quantiles_counts_and_bins(read, text, options):
    with pytest.raises(ValueError, match="--na 999"):
        read(lines(text), **options)


def test_a_code_is_looked_for_among_the_rows_that_are_kept(read):
    top = "year,x,w\n" + "".join(f"2020,{k},1\n" for k in range(9))
    with pytest.raises(ValueError, match="--na -999"):
        read(top + "2020,-999,1\n2020,-5000,\n", value="x", weight="w")
    assert read(top + "2020,-999,\n2020,-999,0\n", value="x", weight="w")[0].support == (0, 8)


@pytest.mark.parametrize("value", ["=C{}*2", "=SUM(C{}:C9)"])
@pytest.mark.parametrize("names", [["year", "x", "y"], ["place", 2023, 2024]])
def test_formulas_with_no_stored_result(read, names, value):
    first = [2023, 2023, 2024, 2024] if names[0] == "year" else list("abcd")
    rows = [[label, value.format(k + 2) if k else 1, k] for k, label in enumerate(first)]
    pd.DataFrame(rows, columns=names).to_excel(book := io.BytesIO(), index=False)
    with pytest.raises(ValueError, match="row 3, column '(x|2023)' is a formula.*save it again"):
        read(book.getvalue(), value="x" if "x" in names else None)
    if "y" in names:
        assert read(book.getvalue(), value="y")[1].support == (2, 3)
