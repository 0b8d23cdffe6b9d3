import json

import pytest

from transportgeo.cli import main

AGES = "age,2021,2022,2023\nunder 20,1,1,1\n20-59,2,2,2\n60+,1,1,1\n"


@pytest.fixture
def ends(tmp_path, capsys):
    """Return the lowest and the highest value of the naive forecast of a file."""

    def ends(text, *options):
        (tmp_path / "data.csv").write_text(text)
        command = ["forecast", str(tmp_path / "data.csv"), "--json", "--model", "naive"]
        assert main([*command, "--quantiles", "0,1", *options]) == 0
        return json.loads(capsys.readouterr().out)["quantiles"][0]

    return ends


def test_the_support_closes_open_bins(ends):
    assert ends(AGES, "--support", "0,100") == [0, 100]


def test_bounds_come_before_the_support(ends):
    assert ends(AGES, "--support", "0,100", "--bounds", "-inf,90") == [0, 90]


def test_an_infinite_end_of_the_support_closes_nothing(tmp_path, capsys):
    (tmp_path / "ages.csv").write_text(AGES)
    assert main(["forecast", str(tmp_path / "ages.csv"), "--support", "0,inf"]) == 2
    assert "finite upper bound" in capsys.readouterr().err


def test_the_support_stops_a_tail_and_stretches_none(ends):
    text = "year,p25,p50,p75\n2021,1,5,9\n2022,1,5,9\n2023,1,5,9\n"
    assert ends(text, "--support", "0,100") == pytest.approx([0, 13])


def test_the_support_leaves_observations_alone(ends):
    assert ends("t,x\n0.5,1\n0.5,2\n1.0,3\n1.0,4\n1.5,5\n1.5,6\n", "--support", "0,100") == [5, 6]
