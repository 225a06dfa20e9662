"""Works out who owns an interface, where one type means both ownership and a link."""

from __future__ import annotations

from dataclasses import replace

from tecc_db.adapters.neo4j.client import Connection
from tecc_db.adapters.neo4j.cypher import any_of
from tecc_db.adapters.neo4j.model import Model
from tecc_db.errors import InputError
from tecc_db.model.source import SourceOptions


def with_owning_labels(
    connection: Connection, source: SourceOptions
) -> tuple[SourceOptions, list[str]]:
    """Spells out `--owner T --type T` as `--owner LABEL:T`, and says what it chose.

    A label that never has an interface to itself links to interfaces; the others own them.
    """
    both = [kind for kind in source.owners if kind in source.types]
    if not both or source.cables:
        return source, []
    model = Model(source)
    label_of = "[label IN $labels WHERE label IN labels(device)][0]"
    claims = connection.column(
        f"MATCH (port:{any_of(source.interfaces)}) WHERE {model.is_port('port')} "
        f"RETURN DISTINCT COLLECT {{ MATCH (port)-[:{model.owning}]-(device:{model.devices}) "
        f"WITH DISTINCT device RETURN {label_of} AS label ORDER BY label }}",
        labels=list(source.labels),
    )
    shared = [labels for labels in claims if len(labels) > 1]
    if not shared:
        return source, []
    linking = {label for labels in shared for label in labels}
    linking -= {labels[0] for labels in claims if len(labels) == 1}
    if not _settles(linking, shared) and (others := set(source.types) - set(both)):
        # Of several such labels, it is the one that links of another type end at.
        linking &= set(
            connection.column(
                f"MATCH (device:{model.devices}) WHERE EXISTS "
                f"{{ (device)-[:{any_of(sorted(others))}]-() }} RETURN DISTINCT {label_of}",
                labels=list(source.labels),
            )
        )
    if not _settles(linking, shared):
        raise InputError(
            f"{both[0]} is both --owner and --type, and joins one interface to "
            f"{' and '.join(shared[0][:5])}. Name each label that owns, as in "
            f"--owner {shared[0][0]}:{both[0]}; from any other it is then a link."
        )
    owning = [f"{label}:{kind}" for kind in both for label in source.labels if label not in linking]
    others_owners = [owner for owner in source.owners if owner not in both]
    note = (
        f"{' and '.join(both)} counts as a link from {' and '.join(sorted(linking))}, and "
        f"otherwise as ownership. To say so yourself, give --owner {' --owner '.join(owning)}."
    )
    return replace(source, owners=(*others_owners, *owning)), [note]


def _settles(linking: set[str], shared: list[list[str]]) -> bool:
    return all(sum(label not in linking for label in labels) == 1 for labels in shared)
