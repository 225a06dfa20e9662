"""What is concluded from the text of a condition, and of a user's trigger."""

import pytest

from tecc_db import InputError
from tecc_db.adapters.neo4j.tokens import may_change, properties_read, require_one_expression


@pytest.mark.parametrize(
    ("condition", "read"),
    [
        ("r.status = 'up'", ("status",)),
        ("toLower(r.`a b`) IN ['x', \"r.y\"] AND r.speed >= 1.5e3 // r.z", ("a b", "speed")),
        ("type(r) = 'FIBER' OR coalesce(r.up, true)", ("up",)),
        ("none(tag IN r.tags WHERE tag STARTS WITH 'plan')", ("tags",)),
        ("r.end IS NULL", ("end",)),
        ("r.seen > datetime() - duration('P1D')", None),
        ("rand() < r.share", None),
        ("startNode(r).up", None),
        ("r['status'] = 'up'", None),
        ("size(keys(r)) > 1", None),
        ("any(s IN [r] WHERE s.up)", None),
        ("(r)--()", None),
        ("EXISTS { (:Outage) }", None),
        ("size([()-->() | 1]) > r.n", None),
        ("r.up AND ()-->()", None),
        ("r.up AND ()--()", None),
        ("apoc.text.left(r.a, 1) = 'x'", None),
    ],
)
def test_the_properties_that_decide_a_condition(condition, read):
    assert properties_read(condition) == read


@pytest.mark.parametrize(
    "condition", ["true) SET r.x = (1", "r.up; RETURN 1", "r.a = 'x", "", "r.a \\u0029"]
)
def test_a_condition_is_one_expression(condition):
    with pytest.raises(InputError, match="--where"):
        require_one_expression(condition)


@pytest.mark.parametrize(
    ("statement", "changes"),
    [
        ("UNWIND $createdNodes AS n SET n.created = timestamp(), n.by = left('a, b', 1)", False),
        ("UNWIND $assignedNodeProperties.x AS c WITH c.node AS n SET n.at = 1 RETURN n, c", False),
        ("FOREACH (n IN $createdNodes | REMOVE n.draft) // DELETE", False),
        ("UNWIND $createdNodes AS n SET n.note = 'CREATE'", False),
        ("CALL apoc.util.validate(size($deletedNodes) > 9, 'too many', [])", False),
        (
            "UNWIND apoc.coll.flatten([k IN keys($assignedNodeProperties) | "
            "$assignedNodeProperties[k]]) AS c WITH c.node AS n SET n.at = apoc.date.format(1)",
            False,
        ),
        ("UNWIND $createdNodes AS n CREATE (:Audit {at: timestamp()})", False),
        ("UNWIND $createdNodes AS n CREATE (:Device {id: 1})", True),
        ("UNWIND $createdNodes AS n CREATE (n)-[:CABLE]->(:Audit)", True),
        ("UNWIND $createdNodes AS n CREATE (:$(n.kind))", True),
        ("UNWIND $createdNodes AS n SET n.at = 1, n.id = 2", True),
        ("UNWIND $createdNodes AS n SET n.at = n.a STARTS WITH 'x', n.`id` = 2", True),
        ("UNWIND $createdNodes AS n SET n:Device", True),
        ("UNWIND $createdNodes AS n SET n += {id: 1}", True),
        ("UNWIND $createdNodes AS n SET n[n.which] = 1", True),
        ("MATCH ()-[r {doomed: true}]->() delete r", True),
        ("CALL my.procedure()", True),
        ("RETURN apoc.cypher.runFirstColumnSingle('MATCH (n) DELETE n', {})", True),
    ],
)
def test_whether_a_trigger_may_change_the_graph(statement, changes):
    assert may_change(statement, {"id", "Device", "CABLE"}) is changes
