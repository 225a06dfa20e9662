"""An inventory keeps its fault tree and assumptions in `tecc links`, and in another store."""

import pytest

import tecc_db
from tests.files.test_link_list import whole, written


def without_rows(listing):
    return [{**link, "rows": None} for link in listing.links], listing.nodes, listing.annex


@pytest.mark.parametrize("release", ["netbox-4.7.3", "nautobot-3.2.7"])
def test_nothing_is_lost_on_the_way(serve, release, tmp_path):
    server = serve(release)
    original = tecc_db.read(server.url, preset=server.system)
    listing = original.links()
    assert listing.annex["dependencies"] and any(link["rests_on"] for link in listing.links)
    for kind in ("csv", "json"):
        copy = tecc_db.read(written(listing, tmp_path, kind))
        assert whole(copy) == whole(original)
        assert without_rows(copy.links()) == without_rows(listing)
    with tecc_db.connect(tmp_path / "store.db") as store:
        store.init(from_=server.url, preset=server.system)
        assert without_rows(store.links()) == without_rows(listing)
