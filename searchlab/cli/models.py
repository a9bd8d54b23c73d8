"""searchlab models"""

import click

from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("names", nargs=-1)
def models(names: tuple[str, ...]) -> None:
    """List the model families, or those in NAMES, with their parameters."""
    from searchlab.cli.terminal import print_facts, say
    from searchlab.wind.models.registry import FAMILIES, resolve_family

    for family in map(resolve_family, names or FAMILIES):
        defaults, space = family.defaults, family.space
        say(f"{family.name}: {family.description}", "bold")
        facts = []
        for name in space.reachable():
            parameter = space.parameters[name]
            when = "".join(
                f"; if {k} is {' or '.join(map(str, v))}" for k, v in parameter.when.items()
            )
            facts.append((f"  {name}", parameter.describe() + when))
        if facts:
            budget = f"{defaults.searcher}, {defaults.population} x {defaults.generations}"
            print_facts([*facts, ("  (default search)", budget)])
        if family.presets:
            say(f"  Presets: {', '.join(family.presets)}")
        say()
