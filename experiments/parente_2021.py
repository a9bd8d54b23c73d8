"""Parente (2021): Holt-Winters against NARX against HW-NARX, by trainer and time step.

Name temperature, humidity, pressure and direction with --covariates; the bundled sample's are used
by themselves.
"""

from typing import Any

import click

from thesis import Entrants, compare_entrants, script

TRAINERS = {"LM": "levenberg-marquardt", "BR": "bayesian", "SCG": "scaled-cg"}
ENTRANTS: Entrants = {"holt-winters": {"model": "holt-winters"}} | {
    f"{model} {short}": {"model": model, "params": {"trainer": trainer}}
    for model in ("narx", "hw-narx")
    for short, trainer in TRAINERS.items()
}
DEFAULTS = {
    "preset": "paper",
    "horizon": "5,10,30",
    "repeats": 3,
    "searcher": "random",
    "budget": 1,
}


@script(__doc__)
@click.option("--steps", default="1h,6h", show_default=True, help="The time steps to average to.")
def main(steps: str, out: str | None, **arguments: Any) -> None:
    sample = (
        {} if arguments["data"] else {"covariates": "temperature,humidity,pressure,wind_direction"}
    )
    for step in steps.split(","):
        click.echo(f"\nTime step {step}")
        own = {"resample": step, "stamps": "instant", "out": out and f"{out}/{step}"}
        compare_entrants(ENTRANTS, DEFAULTS | sample | own, **arguments)


if __name__ == "__main__":
    main()
