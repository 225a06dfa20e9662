"""Faults of whole servers and of their accounts."""

import secrets
from contextlib import suppress

import sqlalchemy as sa

from tests.servers.dumps import dump, restore
from tests.servers.replication import replica, standby

from ..sites import MYSQL_SETTINGS
from .catalog import MYSQL, NEO4J, POSTGRESQL, fault


@fault("restart", *POSTGRESQL, "mariadb")
def crash_the_server(scene):
    scene.move_chord()
    with scene.writers.outage():
        scene.site.server.restart()
    if not scene.admin.is_sql:
        # Their pools hold dead connections, and a writer never retries.
        scene.site.connect()
    scene.move_chord()


fault("restart", "mysql8", every=2)(crash_the_server)
fault("restart", *NEO4J, every=4)(crash_the_server)


@fault("restart", *POSTGRESQL, *MYSQL)
def end_our_connections(scene):
    scene.move_chord()
    if scene.site.family == "postgresql":
        ours = "FROM pg_stat_activity WHERE usename = 'keeper'"
        scene.admin.run(f"SELECT pg_terminate_backend(pid) {ours}")
        return
    # A writer inside a trigger may be listed under the trigger's account.
    scene.writers.pause()
    ours = "SELECT id FROM information_schema.processlist WHERE user = 'keeper'"
    for (connection,) in scene.admin.run(ours):
        with suppress(sa.exc.DBAPIError):  # It has ended meanwhile.
            scene.admin.run(f"KILL {connection}")


def _fail_over(scene, following, url):
    """The copy is promoted early, so the last transactions and refreshes are lost."""
    scene.writers.write_a_little()
    following.catch_up()
    following.promote()
    scene.move_chord()
    scene.db.refresh()
    scene.move_to(following.url_of(url))
    scene.site.server.stop()
    scene.site.server = following.server


@fault("role", "postgresql", "postgresql18", every=3)
def promote_a_standby(scene):
    following = scene.site.resources.enter_context(standby(scene.site.server))
    _fail_over(scene, following, scene.admin.url)


@fault("role", *MYSQL, every=4)
def promote_a_replica(scene):
    site = scene.site
    scene.writers.pause()
    scene.stop_watch()
    following = site.resources.enter_context(replica(site.server, MYSQL_SETTINGS))
    site.make_accounts(following.server)
    # A replica repeats only what happens after its start, so the database is made anew.
    script, url = dump(site.kind, scene.admin.url), site.empty_database()
    restore(site.kind, url, script)
    scene.move_to(url)
    site.grant("cables", "devices")
    scene.install()
    scene.db.refresh()
    scene.move_chord()
    _fail_over(scene, following, url)


@fault("role", *POSTGRESQL)
def give_every_table_to_the_application(scene):
    listed = scene.admin.run("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    tables = scene.rng.sample(sorted(table for (table,) in listed), len(listed))
    for table in tables:
        scene.admin.run(f"ALTER TABLE {table} OWNER TO app")
    scene.move_chord()
    scene.writers.write_a_little()
    # Giving the tables back takes the application's rights along, until they are granted again.
    scene.writers.pause()
    for table in tables:
        scene.admin.run(f"ALTER TABLE {table} OWNER TO keeper")
    scene.site.grant("cables", "devices")


@fault("role", *POSTGRESQL, *MYSQL)
def take_our_right_to_log_for_a_while(scene):
    rights = "INSERT ON " + ("`test%`.*" if scene.site.kind in MYSQL else "tecc_changes")
    scene.admin.run(f"REVOKE {rights} FROM keeper")
    try:
        scene.move_chord()
        scene.writers.write_a_little()
    finally:
        scene.admin.run(f"GRANT {rights} TO keeper")
    if scene.site.kind in MYSQL:
        # A connection keeps the rights that it had on its database when it began.
        scene.move_to(scene.admin.url)


@fault("role", *POSTGRESQL)
def write_as_a_replica(scene):
    scene.admin.run("SET LOCAL session_replication_role = replica", scene.site.chord_move())


@fault("role", *MYSQL)
def lock_our_account_for_a_while(scene):
    scene.admin.run("ALTER USER keeper ACCOUNT LOCK")
    scene.move_chord()
    scene.writers.write_a_little()
    scene.admin.run("ALTER USER keeper ACCOUNT UNLOCK")


@fault("role", *NEO4J)
def add_and_drop_a_user(scene):
    name = f"user{secrets.token_hex(4)}"
    scene.admin.run(f"CREATE USER {name} SET PASSWORD 'a-password'", on="system")
    scene.move_chord()
    scene.admin.run(f"DROP USER {name}", on="system")
