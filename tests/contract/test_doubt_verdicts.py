"""A doubt blocks the same pass in a file, a table, an imported store and a list of links."""

import tecc_db
from tests.contract.support import ALL, on
from tests.contract.test_doubts import FEEDER, RING, put
from tests.files.test_link_list import written


def no_bridges(folder):
    (policy := folder / "policy.toml").write_text("[max_nodes_cut_off]\none_failure = 0\n")
    return policy


@on(*ALL)
def test_an_import_and_a_list_of_links_are_as_cautious_as_their_file(backend, db, tmp_path):
    (path := tmp_path / "feeder.csv").write_text(FEEDER)
    policy = no_bridges(tmp_path)
    for options, verdict in (({}, "inconclusive"), ({"ignore_column": "closed"}, "passed")):
        direct = tecc_db.read(path, **options)
        db.import_file(path, **options)
        listed = tecc_db.read(written(direct.links(), tmp_path, "csv"))
        assert [one.audit(policy=policy).verdict for one in (direct, db, listed)] == [verdict] * 3


@on(*ALL)
def test_a_table_with_an_unread_state_does_not_pass(backend, db, tmp_path):
    backend.create(RING)
    put(backend, "closed", [True, True, True, False], "BOOLEAN")
    db.init(**backend.settings)
    assert db.audit(policy=no_bridges(tmp_path)).verdict == "inconclusive"


@on(*ALL)
def test_a_question_may_name_any_column_of_the_nodes(backend):
    backend.create(RING)
    put(backend, "customers", [5, 0, 7, 2], "INTEGER", "devices")
    answer = tecc_db.read(backend.url, **backend.settings).what_if(
        0, 2, anchors="customers=5", weight="customers"
    )
    assert (answer.cut_off, answer.to_dict()["weight_cut_off"]) == ([2, 3], 7)
