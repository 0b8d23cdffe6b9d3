"""Each published file, read by one call, gives figures computed from it with plain pandas."""

import argparse
import inspect

import numpy as np
import pytest

import transportgeo as tg
from tests.benchmarks import real_series
from transportgeo.cli.reading import add_reading_options, read_from_options

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.DataWarning")


def near(value, digits=2):
    return pytest.approx(value, abs=0.51 * 10**-digits)


def test_daily_rain_and_winters(shared_data):
    path = shared_data / "ohare_daily.csv"
    with pytest.warns(tg.DataWarning, match="1 missing value.*14,610"):
        rain = tg.read(path, value="PRCP", period="year", method="empirical")
    assert (rain[-1].mean(), rain[-1].cdf(0)) == (near(0.0955, 4), near(0.658, 3))
    with pytest.warns(tg.DataWarning, match="partly covered") as caught:
        winters = tg.read(path, value="TMAX", months="12-2", method="empirical")
    assert len(caught) == 2
    assert str(winters.index[-2]) == "2024"
    assert (winters[-2].sample_size, winters[-2].mean()) == (91, near(41.23))


def test_quoted_weather_export(shared_data):
    with pytest.warns(tg.DataWarning, match="last period, 2019"):
        series = tg.read(
            shared_data / "ohare_noaa_export.csv", value="TMAX", period="year", method="empirical"
        )
    assert (len(series), series[-2].mean(), series[-1].sample_size) == (25, near(59.22), 118)


def test_wide_prices(shared_data):
    series = tg.read(
        shared_data / "zillow_metro_sold.csv", where="RegionName!=United States", method="empirical"
    )
    assert (len(series), series[0].sample_size, series[-1].sample_size) == (239, 154, 175)
    assert (series[0].mean(), series[-1].mean()) == (near(101_135, 0), near(218_025, 0))


def test_index_with_no_header(shared_data):
    with pytest.warns(tg.DataWarning, match="13,493 missing"):
        series = tg.read(shared_data / "fhfa_metro_hpi.csv", [3, 4], 5, method="empirical")
    assert (len(series), series[0].support) == (192, (20.44, 20.44))
    assert (series[-1].sample_size, series[-1].mean()) == (402, near(321.10))


def test_life_tables(shared_data):
    series = tg.read(
        shared_data / "ssa_life_tables_female.csv", "Year", "x", "d(x)", method="empirical"
    )
    assert (len(series), series[0].mean(), series[-1].mean()) == (118, near(48.48), near(80.47))


def test_income_brackets(shared_data):
    file, options = real_series.CALLS["US household incomes"]
    series = tg.read(shared_data / file, **options)
    assert (len(series), series[-1].cdf(50_000)) == (53, near(0.371, 3))
    assert series[-1].quantile(0.5) == pytest.approx(68_703, rel=0.02)


def test_population_by_age(shared_data):
    series = tg.read(shared_data / "destatis_population.csv", bounds=(0, 100))
    assert (len(series), len(series[0].knots[0]) - 1) == (22, 86)
    assert series[0].cdf(1) == pytest.approx(766_554 / 82_259_540, rel=1e-12)


def test_income_limits_are_ambiguous_until_options_settle_them(shared_data):
    path, levels = shared_data / "census_income_limits.xlsx", [0.2, 0.4, 0.6, 0.8, 0.95]
    with pytest.raises(ValueError, match="'Current Dollars'.*'2019 Dollars'.*--table"):
        tg.read(path)
    options = {"table": "Current Dollars", "value": [3, 4, 5, 6, 7], "levels": levels}
    with pytest.raises(ValueError, match="2013, 2017.*--duplicates"):
        tg.read(path, **options)
    series = tg.read(path, **options, duplicates="first")
    assert series.index.tolist() == list(range(1967, 2020))
    np.testing.assert_allclose(series[-1].quantile(levels), [28084, 53503, 86488, 142501, 270002])


def test_aligned_text_with_provisional_rows(shared_data):
    path = shared_data / "metoffice_heathrow.txt"
    with pytest.warns(tg.DataWarning, match="10 rows.*'Provisional'"):
        series = tg.read(path, value="tmax", period="year", method="empirical")
    assert (len(series), sum(mu.sample_size for mu in series)) == (77, 922)
    assert series[-2].mean() == near(16.74)


def test_life_tables_with_a_sheet_for_each_period(shared_data):
    path = shared_data / "ons_life_tables.xlsx"
    series = tg.read(path, value="x", weight="Males dx", sheet="all", method="empirical")
    assert series.index.tolist() == list(range(1980, 2018))
    assert (series[-1].mean(), series[-1].support) == (near(78.70), (0, 100))


def test_deciles_quartiles_and_percentiles_in_one_column(shared_data):
    path = shared_data / "eurostat_income_quantiles.tsv.gz"
    where = {"geo": "DE", "currency": "EUR", "indic_il": "TC"}
    series = tg.read(path, where=where, strip="b", gaps="fill")
    assert series.index[-1] == 2018
    assert series[-1].quantile([0.1, 0.5, 0.9]) == pytest.approx([11_423, 22_713, 41_345])


def test_the_ten_series_of_the_accuracy_table(shared_data):
    lengths = [len(series) for series in real_series.load(shared_data).values()]
    assert lengths == [30, 39, 40, 119, 239, 112, 118, 22, 53, 52]


def test_fertility_is_the_data_that_statsmodels_carries():
    source = pytest.importorskip("statsmodels.datasets.fertility").load_pandas().data
    groups = "IFC classification|all income levels|OECD members|small states"
    rates = source[~source["Country Name"].str.contains(groups)].loc[:, "1960":"2011"]
    series = tg.datasets.fertility()
    assert series.index.tolist() == list(range(1960, 2012))
    expected = tg.DistributionSeries.from_samples([rates[year].dropna() for year in rates])
    np.testing.assert_allclose(series.quantile([0, 0.1, 1]), expected.quantile([0, 0.1, 1]))
    assert [mu.sample_size for mu in series] == rates.count().tolist()


def test_the_command_line_has_every_option_and_takes_negative_values(tmp_path):
    parser = argparse.ArgumentParser()
    parser.add_argument("file")
    add_reading_options(parser)
    names = set(vars(parser.parse_args(["x"]))) - {"file"}
    assert names == set(inspect.signature(tg.read).parameters) - {"path"}
    path = tmp_path / "data.csv"
    path.write_text("d,g,a,b\n01/02/2020,x,1,3\n01/03/2020,x,2,4\n01/03/2020,y,-9,9\n")
    flags = "--time d --value a,b --levels 0.25,0.75 --bounds -10,10 --where g=x --monthfirst"
    series = read_from_options(parser.parse_args([str(path), *flags.split(), "--na", "-200"]))
    assert series.index.astype(str).tolist() == ["2020-01-02", "2020-01-03"]
    assert series[1].quantile([0, 0.25, 1]).tolist() == [-10, 2, 10]
