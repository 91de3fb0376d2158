"""The localize command."""

from typing import Annotated

import typer

import plumetrace
from plumetrace.cli.answers import show_answer
from plumetrace.cli.terminal import JsonOption, NameArgument, StoreOption, VersionOption, print_json, warn


def localize(
    name: NameArgument,
    readings: Annotated[
        str, typer.Argument(help="A CSV of readings: time_s, then a column for each sensor.")
    ],
    store: StoreOption = None,
    version: VersionOption = None,
    method: Annotated[str | None, typer.Option(help="grid (the default) or exact.")] = None,
    noise: Annotated[float | None, typer.Option(help="Overrides the sensors' noise in log(1 + ppm).")] = None,
    chains: Annotated[int | None, typer.Option(help="Default: 8.")] = None,
    samples: Annotated[
        int | None, typer.Option(help="Draws from each chain. Default: until they agree.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same answer. Default: 0.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the source of a release from readings."""
    answer = plumetrace.localize(
        name,
        readings,
        store=store,
        version=version,
        method=method,
        noise=noise,
        chains=chains,
        samples=samples,
        seed=seed,
    )
    if as_json:
        print_json(answer.model_dump())
    else:
        show_answer(answer)
    warn(answer.warnings)
