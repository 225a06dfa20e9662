"""The text of PostgreSQL's trigger functions. Nothing in them may fail the user's write.

A block with an EXCEPTION clause uses up a transaction id if it writes. So only a transaction's
first entry is written inside one. From then on the transaction holds a lock on the log, and
nothing but a REVOKE can change what an INSERT does.
"""

from __future__ import annotations

from textwrap import indent

# If a column was renamed or dropped, the entry has no key and asks for a scan.
_KEYS = """\
        IF TG_OP = 'UPDATE' THEN
            IF ROW({old_watched})::text = ROW({new_watched})::text THEN
                RETURN NULL;
            END IF;
        END IF;
        IF TG_OP <> 'INSERT' THEN
            old_key := ARRAY[{old_key}];
        END IF;
        IF TG_OP <> 'DELETE' THEN
            new_key := ARRAY[{new_key}];
        END IF;"""
_ENTRIES = """\
    IF old_key IS NOT NULL THEN
        INSERT INTO {log} VALUES ('{what}', old_key[1], old_key[2]);
    END IF;
    IF new_key IS NOT NULL AND new_key IS DISTINCT FROM old_key THEN
        INSERT INTO {log} VALUES ('{what}', new_key[1], new_key[2]);
    END IF;"""
# The sequence is found through the catalog, which needs no right on its schema. Unlike nextval,
# setval leaves the writer's lastval() alone. If this fails too, the sequence's catalog row tells.
_NOTE_A_GAP = """\
    BEGIN
        PERFORM setval(s.oid, pg_current_xact_id()::text::bigint)
        FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
        JOIN pg_class s ON s.relnamespace = p.pronamespace AND s.relname = '{sequence}'
        WHERE t.tgrelid = TG_RELID AND t.tgname = TG_NAME;
    EXCEPTION WHEN OTHERS THEN
        NULL;
    END;"""

LOGGING = f"""
DECLARE
    old_key text[];
    new_key text[];
    proven boolean;
BEGIN
    BEGIN
{_KEYS}
        IF current_setting('{{flag}}', true) = 'on' THEN
            proven := has_table_privilege({{log_name}}, 'INSERT');
        END IF;
    EXCEPTION WHEN OTHERS THEN
        old_key := ARRAY[NULL];
    END;
    IF proven THEN
{indent(_ENTRIES, "    ")}
        RETURN NULL;
    END IF;
    BEGIN
{indent(_ENTRIES, "    ")}
        proven := set_config('{{flag}}', 'on', true);
    EXCEPTION WHEN OTHERS THEN
{indent(_NOTE_A_GAP, "    ")}
    END;
    RETURN NULL;
END
"""

GUARDING = f"""
BEGIN
{_NOTE_A_GAP}
    RETURN NULL;
END
"""

# What a store of revision 0002 has until `init` is run on it.
LOGGING_0002 = f"""
DECLARE
    old_key text[];
    new_key text[];
BEGIN
    BEGIN
{_KEYS}
    EXCEPTION WHEN OTHERS THEN
        old_key := ARRAY[NULL];
    END;
    IF to_regclass({{log_name}}) IS NULL THEN
        RETURN NULL;
    END IF;
{_ENTRIES}
    RETURN NULL;
END
"""
