"""Markov chains on the whole sample: the history of risk, and the unconditional density by sub-sample."""

import numpy as np
import pandas as pd
from study import UNIT, panels, risk_measures, show

import densexplain as dx

ORDERS = [(0, 0), (2, 2), (2, 3), (3, 2)]
SUB_SAMPLES = [("1974Q1", "1989Q4"), ("1990Q1", "2022Q3")]
BAND = 0.86
STEP = 0.25
# The paper runs one chain for twenty times as long as each of these. Four can be compared with each other.
GIBBS = {"chains": 4, "burn_in": 5000, "sweeps": 50_000, "thin": 100, "draws": 500}
MCMC = {"method": "mcmc", "sweeps": 40_000, "draws": 500}


def run(study):
    orders = ORDERS[-1:] if study.quick else ORDERS
    measures = {label: each for pair in orders for label, each in risk_measures(*pair).items()}
    chain = {"draws": 4, "burn_in": 5, "thin": 1} if study.quick else {}
    mixture = study.gibbs(**GIBBS) if study.mixture == "paper" else study.lsbp(**MCMC, n_jobs=study.jobs)
    models = {"lsbp": mixture} | {name: dx.model(name, method="mcmc", **chain) for name in ("ar", "sv-ar")}
    histories = {}
    for horizon in (1,) if study.quick else (1, 4):
        design = study.full_sample(horizon)
        fits = {
            name: each.fit(design.X_train, design.y_train, horizon=horizon) for name, each in models.items()
        }
        print("", *fits["lsbp"].summary().splitlines()[:4], sep="\n")
        rows = design.X.iloc[-8:] if study.quick else design.X
        histories[horizon] = {
            name: dx.measure_risk(fit, rows, measures=measures, band=BAND if name == "lsbp" else None)
            for name, fit in fits.items()
        }
        dx.save(histories[horizon]["lsbp"], study.out / f"history_h{horizon}.nc")
        if horizon == 1:
            _unconditional(study, fits["lsbp"], design)

    for side in ["balance"] if study.quick else ["balance", "downside", "upside"]:
        figure, axes = panels(len(orders), len(histories))
        for row, label in zip(axes, (label for label in measures if label.startswith(side)), strict=True):
            for ax, by_model in zip(row, histories.values(), strict=True):
                dx.plot.risk_history(by_model, measure=label, ax=ax)
        study.save(figure, f"history_{side}")
    _tabulate(histories, [label for label in measures if label.startswith("balance")])


def _tabulate(histories, balances):
    rows = {}
    for horizon, by_model in histories.items():
        for label in balances:
            values = pd.DataFrame(
                {name: each["value"].sel(measure=label).to_series() for name, each in by_model.items()}
            ).to_period("Q")
            own = values.pop("lsbp")
            rows[horizon, label] = {
                "highest": f"{own.max():.2f} in {own.idxmax()}",
                "lowest": f"{own.min():.2f} in {own.idxmin()}",
                **values.corrwith(own).add_prefix("correlation with "),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["h", "measure"])
    show("The mixture's balance of risk over the full sample, by origin", table)


def _unconditional(study, forecaster, design):
    """The average of the conditional densities, over the quarters that they forecast."""
    edges = np.arange(-12, 20, STEP)
    X, y = (part.set_axis(part.index + design.horizon) for part in (design.X_train, design.y_train))
    figure, axes = panels(1, 1, layout="constrained")
    ax, rows = axes[0, 0], {}
    for color, (first, last) in zip(("C0", "C3"), SUB_SAMPLES, strict=True):
        seen, name = y.loc[first:last], f"{first} to {last}"
        masses = dx.measure_density(forecaster, X.loc[first:last], bins=edges)["value"].mean("row")
        ax.hist(seen, bins=np.arange(-12, 21), density=True, color=color, alpha=0.25)
        ax.plot(edges[1:] - STEP / 2, masses[1:-1] / STEP, color=color, label=name)
        below = np.cumsum(masses.to_numpy())[:-1]
        for source, quantiles in (
            ("model", np.interp([0.05, 0.5, 0.95], below, edges)),
            ("data", seen.quantile([0.05, 0.5, 0.95]).to_numpy()),
        ):
            rows[name, source] = dict(zip(("5%", "median", "95%"), quantiles, strict=True))
    ax.set(title="CPI inflation: the mixture (lines) and the data (bars)", xlabel=UNIT, ylabel="density")
    ax.legend(frameon=False)
    study.save(figure, "unconditional")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["quarters", "source"])
    show("The unconditional distribution of inflation", table, 1)
