"""DDL, restores and disabled triggers on the SQL databases."""

import sqlite3
from contextlib import closing

import sqlalchemy as sa

from tests.servers.dumps import dump, restore

from ..sites import CHORD
from .catalog import MYSQL, POSTGRESQL, SQL, fault

COLUMNS = "id, source, target, up, note"
DEFINITION = "id BIGINT PRIMARY KEY, source BIGINT, target BIGINT, up INTEGER DEFAULT 1, note TEXT"


@fault("ddl", *SQL)
def add_and_drop_a_column(scene):
    scene.admin.run("ALTER TABLE cables ADD COLUMN colour VARCHAR(9)")
    scene.move_chord()
    scene.admin.run("ALTER TABLE cables DROP COLUMN colour")


@fault("ddl", *SQL)
def add_and_drop_an_index(scene):
    scene.admin.run("CREATE INDEX by_note ON devices (id)")
    scene.move_chord()
    scene.admin.run("DROP INDEX by_note" + " ON devices" * (scene.site.kind in MYSQL))


@fault("ddl", *SQL)
def rewrite_the_table(scene):
    scene.move_chord()
    rewrite = {
        "sqlite": "VACUUM",
        "postgresql": "VACUUM FULL cables",
        "mariadb": "ALTER TABLE cables FORCE",
    }
    with scene.admin.engine.connect() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        connection.exec_driver_sql(rewrite[scene.site.family])


def _changed_copy(scene, name):
    scene.writers.pause()
    scene.admin.run(
        f"CREATE TABLE {name} ({DEFINITION})",
        f"INSERT INTO {name} SELECT {COLUMNS} FROM cables",
        scene.site.chord_move(table=name),
    )


@fault("ddl", *SQL)
def truncate_and_reload(scene):
    _changed_copy(scene, "staging")
    scene.admin.run("DELETE FROM cables" if scene.site.kind == "sqlite" else "TRUNCATE cables")
    scene.admin.run(f"INSERT INTO cables ({COLUMNS}) SELECT * FROM staging", "DROP TABLE staging")


@fault("ddl", *SQL)
def swap_in_a_new_table(scene):
    name = f"cables_{scene.rng.getrandbits(32)}"
    _changed_copy(scene, name)
    scene.admin.run("DROP TABLE cables", f"ALTER TABLE {name} RENAME TO cables")
    scene.site.grant("cables")


@fault("ddl", *SQL)
def write_under_another_column_name(scene):
    scene.writers.pause()
    scene.admin.run("ALTER TABLE cables RENAME COLUMN target TO far_end")
    scene.admin.run(scene.site.chord_move(target="far_end"))
    scene.admin.run("ALTER TABLE cables RENAME COLUMN far_end TO target")


@fault("ddl", *SQL)
def write_under_another_table_name(scene):
    scene.writers.pause()
    scene.admin.run("ALTER TABLE cables RENAME TO wires")
    scene.admin.run(scene.site.chord_move(table="wires"))
    scene.admin.run("ALTER TABLE wires RENAME TO cables")


@fault("ddl", *POSTGRESQL, *MYSQL)
def reset_a_column_by_dropping_it(scene):
    scene.writers.pause()
    scene.admin.set_up(CHORD, False)
    scene.db.refresh()
    place = " AFTER target" * (scene.site.kind in MYSQL)
    scene.admin.run("ALTER TABLE cables DROP COLUMN up")
    scene.admin.run(f"ALTER TABLE cables ADD COLUMN up INTEGER DEFAULT 1{place}")


@fault("ddl", *POSTGRESQL)
def change_values_by_retyping(scene):
    moved = f"CASE id WHEN {CHORD} THEN 2 + target % 7 ELSE target END"
    scene.admin.run(f"ALTER TABLE cables ALTER target TYPE BIGINT USING {moved}")


def _backed_up(scene, take_backup):
    """A backup, after which the links and the results have moved on. Leaves everyone stopped."""
    scene.move_chord()
    backup = take_backup()
    scene.move_chord()
    scene.writers.write_a_little()
    scene.writers.pause()
    scene.db.refresh()
    scene.stop_watch()
    return backup


def _dump(scene, *options):
    consistent = ["--single-transaction"] * (scene.site.kind in MYSQL)
    return _backed_up(scene, lambda: dump(scene.site.kind, scene.admin.url, *consistent, *options))


@fault("restore", *POSTGRESQL, *MYSQL)
def restore_in_place(scene):
    script = _dump(scene, *["--clean", "--if-exists"] * (scene.site.kind in POSTGRESQL))
    restore(scene.site.kind, scene.admin.url, script)


@fault("restore", *POSTGRESQL, *MYSQL)
def restore_under_another_name(scene):
    script = _dump(scene)
    scene.move_to(scene.site.empty_database())
    restore(scene.site.kind, scene.admin.url, script)
    scene.site.grant("cables", "devices")


@fault("restore", *POSTGRESQL, *MYSQL)
def restore_the_link_table(scene):
    options = ["cables"] if scene.site.kind in MYSQL else ["--clean", "--table=cables"]
    restore(scene.site.kind, scene.admin.url, _dump(scene, *options))


@fault("restore", *POSTGRESQL)
def restore_rows_with_triggers_disabled(scene):
    script = _dump(scene, "--data-only", "--disable-triggers", "--table=cables")
    scene.admin.run("DELETE FROM cables")
    scene.db.refresh()
    restore(scene.site.kind, scene.admin.url, script)


def _file(url):
    return closing(sqlite3.connect(sa.make_url(url).database, timeout=60))


def _sqlite_copy(scene):
    copy = sqlite3.connect(":memory:")
    with _file(scene.site.url) as file:
        file.backup(copy)
    return closing(copy)


@fault("restore", "sqlite")
def restore_a_backup(scene):
    with _backed_up(scene, lambda: _sqlite_copy(scene)) as copy, _file(scene.site.url) as file:
        copy.backup(file)


@fault("restore", "sqlite")
def restore_a_script_into_a_new_file(scene):
    url = scene.site.empty_database()
    with _backed_up(scene, lambda: _sqlite_copy(scene)) as copy, _file(url) as file:
        file.executescript("\n".join(copy.iterdump()))
        file.execute(f"PRAGMA journal_mode = {scene.rng.choice(['DELETE', 'WAL'])}")
    scene.move_to(url)


def _triggers(scene):
    """{name: the statement that creates it} of the triggers on the link table."""
    run = scene.admin.run
    if scene.site.kind in MYSQL:
        names = [row[0] for row in run("SHOW TRIGGERS LIKE 'cables'")]
        return {name: run(f"SHOW CREATE TRIGGER {name}")[0][2] for name in names}
    if scene.site.kind == "sqlite":
        ours = "type = 'trigger' AND tbl_name = 'cables'"
        return dict(run(f"SELECT name, sql FROM sqlite_master WHERE {ours}"))
    ours = "tgrelid = 'cables'::regclass"
    return dict(run(f"SELECT tgname, pg_get_triggerdef(oid) FROM pg_trigger WHERE {ours}"))


def _drop_trigger(scene, name):
    scene.admin.run(f"DROP TRIGGER {name}" + " ON cables" * (scene.site.kind in POSTGRESQL))


@fault("trigger", *SQL)
def drop_a_trigger(scene):
    _drop_trigger(scene, scene.rng.choice(sorted(_triggers(scene))))
    scene.move_chord()


@fault("trigger", *SQL)
def drop_the_triggers_and_put_them_back(scene):
    triggers = _triggers(scene)
    for name in triggers:
        _drop_trigger(scene, name)
    scene.move_chord()
    for statement in triggers.values():
        scene.admin.run(statement)


@fault("trigger", *POSTGRESQL)
def disable_the_triggers_for_a_while(scene):
    names = sorted(_triggers(scene))
    scene.admin.run("ALTER TABLE cables DISABLE TRIGGER USER")
    scene.move_chord()
    how = scene.rng.choice(["", "ALWAYS", "REPLICA"])
    scene.admin.run(*(f"ALTER TABLE cables ENABLE {how} TRIGGER {name}" for name in names))


@fault("trigger", *SQL)
def empty_the_log(scene):
    scene.writers.pause()
    scene.stop_watch()
    scene.move_chord()
    verb = "DELETE FROM" if scene.site.kind == "sqlite" else "TRUNCATE"
    scene.admin.run(f"{verb} tecc_changes")
