from pathlib import Path

from bvevans.plots import figures
from cases.experiments import centring, gap, kato, order, stiefel, truncation

figure = figures.new_figure((12, 7))
for experiment, ax in zip(
    (truncation, order, gap, centring, stiefel, kato), figure.subplots(2, 3).flat, strict=True
):
    data = experiment.measure()
    experiment.draw(data, ax)
    ax.legend(loc="upper left", fontsize="small", frameon=False)
    print(ax.get_title(), {name: f"{curve.slope:.3g}" for name, curve in data.items()})
target = Path(__file__).parents[2] / "docs" / "figures" / "experiments.png"
target.parent.mkdir(exist_ok=True)
figure.savefig(target, dpi=110)
print("Wrote", target)
