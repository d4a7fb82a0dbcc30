"""What the exercises share: the sample, the models, and how results are shown."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import densexplain as dx

TARGET = 2
UNIT = "% annualised"
MIXTURES = {"paper": "lsbp-paper", "default": "lsbp"}
NAMES = {
    "us_activity": "US activity",
    "bond_premium": "bond premium",
    "fed_funds_rate": "funds rate",
    "policy_shock": "policy shock",
    "world_activity": "world activity",
    "energy_prices": "energy",
    "food_prices": "food",
    "metal_prices": "metals",
}
_QUICK = {"components": 2, "draws": 4, "starts": 1}
_QUICK_CHAIN = {"burn_in": 5, "sweeps": 8, "thin": 1, "chains": 1}


@dataclass(frozen=True)
class Study:
    folder: Path
    out: Path
    mixture: str
    checkpoint: Path
    policy: str
    jobs: int
    quick: bool

    end = "2022Q3"

    @property
    def start(self):
        return "2021Q4" if self.quick else "1996Q4"

    def data_at(self, origin, policy="funds-rate"):
        """The table known at `origin`, with the activity factor extracted from it alone."""
        table = dx.datasets.inflation_at_risk(self.folder, origin=origin, policy=policy)
        return table.rename(columns=NAMES).loc["1985" if self.quick else None :]

    def full_sample(self, horizon):
        return dx.lagged_design(self.data_at(self.end), target="inflation", horizon=horizon, lags=4)

    def lsbp(self, mixture=None, **settings):
        if self.quick:
            settings |= _QUICK | (_QUICK_CHAIN if "method" in settings else {})
        return dx.model(MIXTURES[mixture or self.mixture], **settings)

    def gibbs(self, **settings):
        return self.lsbp(
            "paper", method="gibbs", n_jobs=self.jobs, checkpoint=self.checkpoint / "chains", **settings
        )

    def refitting(self):
        """The options of everything that refits at each origin."""
        period = {"start": self.start, "end": self.end}
        return period | {"target": "inflation", "checkpoint": self.checkpoint, "n_jobs": self.jobs}

    def find(self, pattern):
        """The last, by name, of the files that match in any letter case."""
        found = sorted(path for path in self.folder.iterdir() if Path(path.name.lower()).match(pattern))
        if not found:
            raise FileNotFoundError(f"{self.folder} has no file like {pattern}. See docs/replication.md.")
        return found[-1]

    def save(self, figure, name):
        figure.savefig(self.out / f"{name}.png", dpi=30 if self.quick else 80)


def panels(rows, columns, **options):
    figure = Figure(figsize=(6.5 * columns, 4.6 * rows), **options)
    return figure, figure.subplots(rows, columns, squeeze=False)


def risk_measures(alpha, beta):
    orders = f"α = {alpha}, β = {beta}"
    return {
        f"balance, {orders}": dx.risk.BalanceOfRisk(lower=TARGET, upper=TARGET, alpha=alpha, beta=beta),
        f"downside, {orders}": dx.risk.DownsideRisk(lower=TARGET, alpha=alpha),
        f"upside, {orders}": dx.risk.UpsideRisk(upper=TARGET, beta=beta),
    }


def show(title, table, digits=2):
    """Print a DataFrame as a Markdown table."""

    def cell(value):
        if pd.isna(value):
            return "–"
        return f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    table = table.reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n### {title}\n", *(f"| {' | '.join(map(cell, line))} |" for line in lines), sep="\n", flush=True)
