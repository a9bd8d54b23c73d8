"""How many workers fit on the running Ray."""

from collections.abc import Mapping

import ray

Resources = Mapping[str, float]


def bundle_of(resources: Resources) -> dict[str, float]:
    """What one worker needs, under Ray's names."""
    return {
        name.upper() if name in ("cpu", "gpu") else name: amount
        for name, amount in resources.items()
        if amount
    }


def cluster_workers(resources: Resources) -> int:
    """The number of workers that the live nodes can hold. A worker cannot span two nodes."""
    bundle = bundle_of(resources)
    return sum(
        int(min(node.get(name, 0) / amount for name, amount in bundle.items()) + 1e-9)
        for node in _live_nodes()
    )


def shortage(resources: Resources) -> str:
    """A sentence that sets what a trial needs against the most that one node has."""
    bundle, nodes = bundle_of(resources), _live_nodes()
    needed = ", ".join(f"{amount:g} {name}" for name, amount in bundle.items())
    most = ", ".join(f"{max(node.get(name, 0) for node in nodes):g} {name}" for name in bundle)
    return f"A trial needs {needed}, and no node of Ray has that; the most on one node is {most}."


def _live_nodes() -> list[Resources]:
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]
