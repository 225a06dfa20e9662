"""Schema changes, restores and disabled triggers on Neo4j."""

from tests.contract.backends import wait_until

from ..sites import CHORD
from .catalog import NEO4J, fault

TRIGGER = "tecc_capture"


@fault("ddl", *NEO4J)
def add_and_drop_an_index(scene):
    scene.admin.run("CREATE INDEX by_note FOR (n:Device) ON (n.note)")
    scene.move_chord()
    scene.admin.run("DROP INDEX by_note")


@fault("ddl", *NEO4J)
def relabel_a_device_for_a_while(scene):
    scene.admin.run("MATCH (n:Device {id: 10}) REMOVE n:Device SET n:Spare")
    scene.writers.write_a_little()
    scene.check()
    scene.admin.run("MATCH (n:Spare) REMOVE n:Spare SET n:Device")


@fault("ddl", *NEO4J)
def overwrite_every_device(scene):
    scene.writers.pause()
    scene.admin.run("MATCH (n:Device) SET n = {id: n.id}")


@fault("ddl", *NEO4J)
def delete_unconnected_nodes(scene):
    scene.writers.pause()
    scene.move_chord()
    scene.admin.run("MATCH (n) WHERE NOT (n)--() DELETE n")
    assert scene.db.log(), "the clean-up erased our history"


def _export(scene, label=""):
    scene.writers.pause()
    scene.stop_watch()
    return (
        scene.admin.run(f"MATCH (n{label}) RETURN elementId(n), labels(n), properties(n)"),
        scene.admin.run(
            f"MATCH (a{label})-[r]->(b{label}) "
            "RETURN elementId(a), type(r), properties(r), elementId(b)"
        ),
    )


def _export_and_import_later(scene, label):
    """As `apoc.export` and its import do, this gives every entity another element id."""
    scene.move_chord()
    nodes, relationships = _export(scene, label)
    scene.move_chord()
    scene.db.refresh()
    scene.admin.run(f"MATCH (n{label}) DETACH DELETE n")
    places = {row[0]: place for place, row in enumerate(nodes)}
    scene.admin.run(
        "UNWIND $nodes AS row CREATE (n:$(row[1])) SET n = row[2] "
        "WITH collect(n) AS made UNWIND $relationships AS row "
        "WITH row, made[row[0]] AS a, made[row[3]] AS b "
        "CREATE (a)-[r:$(row[1])]->(b) SET r = row[2]",
        nodes=nodes,
        relationships=[
            [places[a], kind, properties, places[b]] for a, kind, properties, b in relationships
        ],
    )


@fault("restore", *NEO4J)
def restore_an_export(scene):
    _export_and_import_later(scene, "")


@fault("restore", *NEO4J)
def restore_an_export_of_the_devices(scene):
    _export_and_import_later(scene, ":Device")


def _tell_apoc(scene, call, until):
    """`until` is asked of {name: paused}, which APOC brings up to date by a timer."""
    scene.admin.run(f"CALL apoc.trigger.{call}", on="system")
    wait_until(lambda: until(dict(scene.admin.run("CALL apoc.trigger.list() YIELD name, paused"))))


@fault("trigger", "neo4j5")
def pause_the_trigger_for_a_while(scene):
    _tell_apoc(scene, f"stop('neo4j', '{TRIGGER}')", lambda paused: paused[TRIGGER])
    scene.move_chord()
    _tell_apoc(scene, f"start('neo4j', '{TRIGGER}')", lambda paused: not paused[TRIGGER])


@fault("trigger", "neo4j5")
def drop_the_trigger(scene):
    _tell_apoc(scene, f"drop('neo4j', '{TRIGGER}')", lambda paused: TRIGGER not in paused)
    scene.move_chord()


@fault("trigger", "neo4j5")
def let_another_trigger_change_a_link(scene):
    name = scene.rng.choice(["a_first", "z_last"])
    flap = (
        "UNWIND $createdNodes AS n WITH n WHERE n:Order "
        f"MATCH ()-[r:CABLE {{id: {CHORD}}}]->() SET r.up = 1 - r.up"
    )
    install = f"install('neo4j', '{name}', '{flap}', {{phase: 'before'}})"
    _tell_apoc(scene, install, lambda paused: name in paused)
    scene.db.refresh()
    for _ in range(2):
        scene.admin.run("CREATE (:Order)")
        scene.check()
        scene.db.refresh()
        scene.check()
    _tell_apoc(scene, f"drop('neo4j', '{name}')", lambda paused: name not in paused)
    scene.admin.run("MATCH (n:Order) DELETE n")


@fault("trigger", "neo4j5")
def empty_the_log(scene):
    scene.writers.pause()
    scene.stop_watch()
    scene.move_chord()
    scene.admin.run("MATCH (n:TeccChange) DETACH DELETE n")
