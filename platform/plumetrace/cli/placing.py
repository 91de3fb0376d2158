"""The place-sensors command."""

import sys
from typing import Annotated

import typer

import plumetrace
from plumetrace.cli.terminal import (
    JsonOption,
    NameArgument,
    StoreOption,
    VersionOption,
    flag,
    print_json,
    progress_bars,
    warn,
)


def place_sensors(
    name: NameArgument,
    count: Annotated[int, flag("How many sensors to place, besides any that are kept.", "N")],
    objective: Annotated[
        str | None,
        flag("Find the source best (the default), or see gas soonest.", "localization|detection"),
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep the building's sensors, and add to them.")
    ] = False,
    walls: Annotated[
        bool, typer.Option("--walls", help="Offer no zone's average where there are wall positions.")
    ] = False,
    avoid: Annotated[
        list[str] | None, flag("Put no new sensor in this zone. Repeat for more.", "ZONE")
    ] = None,
    seed: Annotated[int | None, flag("Of the random releases. Default: 0.")] = None,
    store: StoreOption = None,
    version: VersionOption = None,
    as_json: JsonOption = False,
) -> None:
    """Propose where sensors should go, as YAML for the building file."""
    from plumetrace.placement.writing import as_yaml

    with progress_bars() as progress:
        proposal = plumetrace.place_sensors(
            name,
            count,
            objective=objective,
            keep=keep,
            walls=walls,
            avoid=avoid,
            seed=seed,
            store=store,
            version=version,
            progress=progress,
        )
    if as_json:
        print_json(proposal.model_dump(mode="json"))
    else:
        sys.stdout.write(as_yaml(proposal))
    warn(proposal.warnings)
