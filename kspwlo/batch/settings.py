"""What a batch asks of every pair, and the versioned record of it that travels with the rows."""

import json
from typing import Any

from kspwlo import __version__
from kspwlo.batch.demand import DEMAND
from kspwlo.batch.pairs import ReadInBlocks
from kspwlo.batch.task import Job
from kspwlo.errors import KspwloError
from kspwlo.export.data import compact_json, credit
from kspwlo.network import Network
from kspwlo.options import OPTIONS, from_json, to_json, values_of, weights_of
from kspwlo.query import check_query

RECORD_KEY = "kspwlo"
FORMAT = "kspwlo-batch"
VERSION = 3
SECONDS_EACH = 10.0
OTHER_DATA_OF_THAT_NAME = (
    "the network of that name now has other streets or weights, as when its file, the options for loading it or "
    "kspwlo's way of reading it have changed"
)

Record = dict[str, Any]


def check_settings(network: Network, **given: Any) -> dict[str, Any]:
    """The keywords for `solve`, checked once, so that a misspelt one is an error and not 10,000 invalid rows."""
    if "trace" in given:
        raise KspwloError("A batch keeps no traces. Repeat one row with solve(..., trace=True).")
    nodes = network.nodes if isinstance(network, Network) else (None,)
    # Any trip will do, unless it starts at the first stop or ends at the last.
    stops = given["via"] = OPTIONS["via"].check(given.get("via"))
    source = next((node for node in nodes if node not in stops[:1]), nodes[0])
    target = next((node for node in reversed(nodes) if node not in stops[-1:]), nodes[-1])
    query = check_query(network, source, target, **given)
    weights_of(query)
    return values_of(query) | dict(query.options)


def new_record(job: Job, cut_streets: bool, table: ReadInBlocks[Any], **more: Any) -> Record:
    """As plain JSON data, which pandas can copy and store."""
    network, settings, algorithm, attributes = job
    weight = network.weight if settings["weight"] is None else settings["weight"]
    parameters, version = to_json({**settings, "weight": weight})
    about = {"name": network.name, "hash": network.fingerprint, "attribution": "", **credit(network)}
    record = {"format": FORMAT, "version": version, "kspwlo": __version__, "network": about, "parameters": parameters}
    later = {
        "cut_streets": bool(cut_streets),
        "attributes": attributes.describe(),
        "algorithm_version": algorithm.version,
        "demand": table.is_matrix and DEMAND,
    }
    if asked := {name: value for name, value in later.items() if value}:
        record |= {"version": max(version, 2), **asked}  # A reader of version 1 would resume the batch without them.
    if table.several:
        record |= {"version": max(version, 3), "several": table.several}
    return json.loads(compact_json(record | more))


def parse_record(text: str | bytes, where: object) -> Record | None:
    """None for anything that is no record of a batch."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or record.get("format") != FORMAT or not isinstance(record.get("version"), int):
        return None
    if record["version"] > VERSION:
        raise KspwloError(
            f"{where} was written by a newer kspwlo (batch format {record['version']}; this one reads {VERSION}). "
            "Upgrade kspwlo."
        )
    return record if all(isinstance(record.get(part), dict) for part in ("network", "parameters")) else None


def settings_of(record: Record) -> dict[str, Any]:
    """The keywords for `solve` that a record holds."""
    return {name: from_json(name, value) if name in OPTIONS else value for name, value in record["parameters"].items()}
