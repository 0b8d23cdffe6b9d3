"""The names of quantiles, columns that must not be pooled, and narrow floats."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io import from_frame


def by_label(title, labels, values):
    rows = [f"{label},{value},{value + 1}" for label, value in zip(labels, values)]
    return "\n".join([f"{title},2022,2023", *rows])


@pytest.mark.parametrize(
    ("title", "labels", "percents"),
    [
        ("quantile", [f"D{k}" for k in range(1, 10)], range(10, 100, 10)),
        ("cut", ["D1", "D5", "D9"], [10, 50, 90]),
        ("cut", ["QU1", "QU2", "QU3", "QU4"], [20, 40, 60, 80]),
        ("quantile", ["Q1", "Q2", "Q3"], [25, 50, 75]),
        ("quintile", ["Q1", "Q2", "Q3", "Q4"], [20, 40, 60, 80]),
        ("decile", range(1, 10), range(10, 100, 10)),
        ("cut", ["First decile", "Third quartile", "Ninety-fifth percentile"], [10, 75, 95]),
        ("cut", ["1er décile (D1)", "Médiane (D5)", "9e décile (D9)", "C95"], [10, 50, 90, 95]),
        ("cut", ["1. Dezil", "2nd quintile", "Decile 9"], [10, 40, 90]),
        ("cut", ["D1", "QU1", "D2", "Q2", "D5", "median", "P95"], [10, 20, 20, 50, 50, 50, 95]),
        ("cut", ["Lowest decile", "Lower quartile", "Median", "Top decile"], [10, 25, 50, 90]),
        ("cut", ["Min.", "1st Qu.", "Median", "3rd Qu.", "Max."], [0, 25, 50, 75, 100]),
        ("cut", ["LQ", "Median", "UQ"], [25, 50, 75]),
        ("cut", ["P10 (EUR)", "P50 (EUR)", "P90 (EUR)"], [10, 50, 90]),
        ("cut", ["Annual 10th percentile wage", "Annual median wage"], [10, 50]),
        ("cut", ["A_PCT10", "A_MEDIAN", "A_PCT90"], [10, 50, 90]),
        ("cut", ["rent_min", "rent_q1", "rent_median", "rent_q3"], [0, 25, 50, 75]),
        ("cut", ["LowerQuartile", "Median", "UpperQuartile"], [25, 50, 75]),
        ("cut", ["Unteres Quartil", "Mediana", "Cuartil superior"], [25, 50, 75]),
        ("cut", ["10%-Quantil", "25th pct.", "Median [note 2]", "90th (P90)"], [10, 25, 50, 90]),
        ("cut", ["Top of first decile", "Upper limit of third quartile"], [10, 75]),
        ("cut", ["p2_5", "p50", "p99", "p999"], [2.5, 50, 99, 99.9]),
    ],
)
def test_the_names_that_offices_give_to_quantiles(read, title, labels, percents):
    texts = [by_label(title, labels, percents)]
    long = [f"{y},{label},{p}" for y in (2022, 2023) for label, p in zip(labels, percents)]
    if title != "cut":
        texts.append("\n".join([f"year,{title},income", *long]))
    else:
        texts.append(f"year,{','.join(labels)}\n2022,{','.join(map(str, percents))}\n")
    for text in texts:
        assert read(text)[0].quantile(np.divide(percents, 100)) == pytest.approx(list(percents))
        assert read.notes == ""


def test_a_value_for_the_top_decile_shows_that_they_are_not_limits(read):
    text = by_label("quantile", [f"D{k}" for k in range(1, 11)], range(10))
    with pytest.raises(ValueError, match="top group, 'D10'"):
        read(text)
    assert read(text, cells="values")[0].sample_size == 10
    assert read(text, levels="quantile")[0].quantile([0.5, 1]).tolist() == [4, 9]


@pytest.mark.parametrize("size", [7, 12])
def test_codes_that_only_look_like_deciles(read, size):
    text = by_label("district", [f"D{k + 1}" for k in range(size)], range(size, 0, -1))
    assert (read(text)[0].sample_size, read.notes) == (size, "")


def test_levels_of_a_second_variable_are_not_mixed_in(read):
    for names in ("p10,p90,median_age,p10_se", "pay_p10,pay_p90,age_median,households"):
        series = read(f"year,{names}\n2023,10,90,41,1\n2024,10,90,42,1\n")
        assert series[0].quantile(0.5) == 50 and "Left out columns" in read.notes


def test_the_highest_quintile_without_a_median_is_a_group(read):
    labels = [f"{rank} quintile" for rank in ("Lowest", "Second", "Third", "Fourth", "Highest")]
    with pytest.raises(ValueError, match="top group, 'Highest quintile'"):
        read(by_label("group", labels, range(5)))


def test_each_household_may_have_its_decile(read):
    rows = [f"{year},{k // 3 + 1},{k}.5" for year in (2022, 2023) for k in range(30)]
    series = read("\n".join(["year,decile,income", *rows]), value="income")
    assert (series[0].sample_size, read.notes) == (30, "")


def test_unclear_or_clashing_levels(read):
    with pytest.raises(ValueError, match="groups or levels.*--cells means"):
        read(by_label("quantile", ["Q1", "Q2", "Q3", "Q4"], range(4)))
    with pytest.raises(ValueError, match="'D5' and 'Q2' are one level.*--duplicates first"):
        read(by_label("quantile", ["D1", "D5", "Q2"], [1, 5, 6]))


def split_by(title, first, second, scale=1):
    rows = [
        f"{label},{geo},{year},{(k + year % 10) * factor}"
        for label, factor in ((first, 1), (second, scale))
        for k, geo in enumerate(["DE", "FR", "IT"], 1)
        for year in (2022, 2023)
    ]
    return "\n".join([f"{title},geo,year,value", *rows])


@pytest.mark.parametrize(
    ("title", "first", "second", "scale"),
    [
        ("unit", "EUR_HAB", "PC_EU", 1),
        ("Indicator Name", "Births", "Deaths", 1),
        ("ELEMENT", "TMAX", "TMIN", 1),
        ("measure_id", "1", "2", 1),
        ("kind", "share", "amount", 1000),
        ("sex", "_T", "F", 1),
        ("group", "Persons", "Women", 1),
        ("sex", "Male", "Female", 1),
        ("Prices", "Current", "Constant", 1),
        ("na_item", "B1GQ", "P3", 1),
        ("Indicators", "Births", "Deaths", 1),
    ],
)
def test_a_column_that_splits_the_rows_is_named(read, title, first, second, scale):
    text = split_by(title, first, second, scale)
    with pytest.raises(ValueError, match=f"where='{title}={first}'.*by='{title}'"):
        read(text, value="value")
    assert read(text, value="value", duplicates="sum")[0].sample_size == 6
    for options in ({"by": title}, {"where": {title: first}}, {"where": {title: [first, second]}}):
        read(text, value="value", **options)
        assert read.notes == ""


def test_units_in_a_wide_table_and_life_tables_side_by_side(read):
    with pytest.raises(ValueError, match="by='unit'"):
        read("unit,geo,2022,2023\nEUR_HAB,DE,9,8\nPC_EU,DE,1,2\nEUR_HAB,FR,7,6\nPC_EU,FR,3,4\n")
    rows = [f"2024,{sex},{age},{age + sex}" for sex in (1, 2) for age in range(5)]
    with pytest.raises(ValueError, match="by='sex'"):
        read("\n".join(["year,sex,age,deaths", *rows]), value="age", weight="deaths", width=1)


def test_cases_that_are_listed_once_for_each_thing_measured(read):
    rows = [
        f"{year},p{k},{name},{size + k}"
        for year in (2023, 2024)
        for k in range(6)
        for name, size in (("height", 170), ("mass", 70))
    ]
    with pytest.raises(ValueError, match="by='name'"):
        read("\n".join(["year,person,name,value", *rows]))
    days = pd.date_range("2023-01-01", "2024-12-31").astype(str)
    rows = [f"{day},{name},{day[-2:]}" for day in days for name in ("tmin", "tmax")]
    with pytest.raises(ValueError, match="by='type'"):
        read("\n".join(["date,type,value", *rows]), period="year")


def test_a_survey_that_records_each_persons_sex_is_pooled_in_silence(read):
    rows = [f"{y},p{k},{'mf'[k % 2]},{170 + k}" for y in (2023, 2024) for k in range(20)]
    read("\n".join(["year,person,sex,height", *rows]))
    assert read.notes == ""


def test_places_are_pooled_in_silence(read):
    read(split_by("region", "north", "south", 3))
    assert read.notes == ""
    read("geo,currency,2022,2023\nDE,EUR,1,2\nDE,EUR,3,4\nSE,SEK,5,6\nSE,SEK,7,8\n", by="geo")
    assert read.notes == ""


@pytest.mark.parametrize("dtype", ["float32", "float16", "Float32", "float32[pyarrow]"])
def test_narrow_floats_match_their_atoms_and_marks(dtype):
    pytest.importorskip("pyarrow")
    values = pd.Series([0.1] * 6 + [0.5, 0.7, 0.9, 1.3, -9.9], dtype=dtype)
    frame = pd.DataFrame({"year": 2024, "x": values})
    for atom in (0.1, np.float32(0.1)):
        with pytest.warns(tg.DataWarning, match="1 missing value"):
            mu = from_frame(frame, atoms=[atom], na=-9.9)[0]
        assert mu.cdf([0.0999, 0.1]) == pytest.approx([0, 0.6])
    assert from_frame(frame, where={"x": 0.7})[0].support == (0.7, 0.7)


def test_narrow_floats_read_as_numpy_prints_them():
    values = np.random.default_rng(0).lognormal(0, 3, 500).astype(np.float32)
    mu = from_frame(pd.DataFrame({"year": 2024, "x": values}), method="empirical")[0]
    np.testing.assert_array_equal(
        np.unique(mu.knots[1]), np.unique(values.astype(str).astype(float))
    )


def test_an_atom_in_a_float32_sample():
    sample = np.array([0.1] * 6 + [0.5, 0.7, 0.9, 1.3], dtype=np.float32)
    assert tg.Distribution.from_samples(sample, atoms=[0.1]).cdf(0.1) == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("dtype", "code"), [("f4", 99_999_999), ("f4", 1e20), ("f4", 9.96921e36), ("f2", -9999)]
)
def test_a_missing_code_that_a_narrow_float_cannot_hold(dtype, code):
    frame = pd.DataFrame({"year": 2024, "x": np.array([1, 2, code], dtype)})
    with pytest.warns(tg.DataWarning, match="1 missing value"):
        assert from_frame(frame, na=code)[0].support == (1, 2)


@pytest.mark.parametrize(
    "wrap", [pd.Categorical, pd.arrays.SparseArray, lambda x: pd.Series(list(x), dtype=object)]
)
def test_narrow_floats_inside_other_types(wrap):
    frame = pd.DataFrame({"year": 2024, "x": wrap(np.array([0.1, 0.1, 0.7], "f4"))})
    assert from_frame(frame)[0].support == (0.1, 0.7)


def test_a_column_of_records():
    with pytest.raises(TypeError, match="holds records"):
        from_frame(pd.DataFrame({"year": 2024, "x": [{"a": 1}, {"a": 2}]}), value="x")


def test_labelled_periods_keep_the_order_of_their_codes(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"wave": [3.0, 3, 1, 1, 2, 2], "x": [5.0, 6, 1, 2, 3, 4]})
    labels = {"wave": {1: "Pre", 2: "Mid", 3: "End"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    assert tg.read(tmp_path / "a.sav", time="wave").index.tolist() == ["Pre", "Mid", "End"]


def test_codes_are_not_levels(read):
    assert read(by_label("g", ["P991", "P995", "P999"], range(9)))[0].sample_size == 3


@pytest.mark.parametrize(
    "labels",
    [
        [f"Decile {k} mean" for k in range(1, 11)],
        [f"{rank} quartile" for rank in ("Lower", "Second", "Third", "Upper")],
    ],
)
def test_groups_are_not_levels(read, labels):
    text = by_label("g", labels, range(10))
    with pytest.raises(ValueError, match="--cells means"):
        read(text)
    assert read(text, cells="means")[0].mean() == pytest.approx((len(labels) - 1) / 2)
