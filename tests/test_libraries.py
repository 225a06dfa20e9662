"""Right values that some version of a library got wrong. `make lowest` tries the oldest allowed."""

import pytest

import tecc_db


@pytest.mark.parametrize(
    ("table", "bridge"),
    [
        ("id,source,target,name\nL1,a,b,x\nL2,a,b,\nL3,b,c,z\n", ("L3", "z")),
        ("id,source,target\nL1,a,b\n,a,b\nL3,b,c\n", ("L3", None)),
        ("source,source_port,target,target_port\na,1,b,1\na,2,b,2\nb,,c,3\n", ("b~c", "b to c:3")),
    ],
    ids=["name", "id", "port"],
)
def test_an_empty_cell_leaves_the_rest_of_its_column_alone(tmp_path, table, bridge):
    """Arrow before 24 shifts the text of a sliced column, which merges the parallel links."""
    (tmp_path / "links.csv").write_text(table)
    report = tecc_db.audit_file(tmp_path / "links.csv").to_dict()
    bridges = [f["links"][0] for f in report["findings"] if f["kind"] == "bridge"]
    assert [(link["id"], link.get("name")) for link in bridges] == [bridge]
