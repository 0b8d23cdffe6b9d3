"""Draw the README's picture. Run it as ``python docs/readme_picture.py``."""

from pathlib import Path

import matplotlib.pyplot as plt

import transportgeo as tg

figure, (left, right) = plt.subplots(
    1, 2, figsize=(10, 3.6), width_ratios=[3, 4], layout="constrained"
)
tg.plot.geodesic(tg.Distribution.normal(0, 0.7), tg.Distribution.normal(8, 1.4), ax=left)

figure.draw_without_rendering()  # so that the next legend knows its final width
series = tg.datasets.fertility()
tg.plot.forecast(series, tg.ATM(3, kind="difference").fit(series).forecast(10), ax=right)
right.set(xlabel="year", ylabel="births per woman, by country")

figure.savefig(Path(__file__).parent / "_static" / "readme.png", dpi=120)
