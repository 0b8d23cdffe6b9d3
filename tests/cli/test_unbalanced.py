"""``--by`` on units that start and end in different periods."""

import numpy as np
import pandas as pd

from transportgeo.cli import main


def test_each_unit_is_forecast_from_its_own_last_period(tmp_path, capsys):
    spans = {"short": range(2016, 2020), "early": range(2000, 2012), "late": range(2006, 2020)}
    noise = np.random.default_rng(0).normal(size=6)
    rows = [(unit, t, t + x) for unit, years in spans.items() for t in years for x in noise]
    pd.DataFrame(rows, columns=["shop", "year", "x"]).to_csv(tmp_path / "a.csv", index=False)
    options = f"--by shop --time year --model naive --steps 3 --out {tmp_path / 'out'}"
    assert main(["forecast", str(tmp_path / "a.csv"), *options.split()]) == 0
    firsts = pd.read_csv(tmp_path / "out" / "forecast.csv").groupby("shop")["year"].min()
    assert firsts.to_dict() == {"early": 2012, "late": 2020, "short": 2020}
    assert "Held-out periods 2006 to 2019, one step ahead" in capsys.readouterr().out
    assert "2000 to 2011" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
