import pytest

from zipline_bds.bundles import DataError
from zipline_bds.bundles.storage import Format, read_archive, write_archive


def test_a_document_passes_through_each_later_migration(tmp_path):
    steps = (lambda d: d | {"size": d["size"] + 1}, lambda d: d | {"size": d["size"] * 10})
    for version, size in ((1, 20), (2, 10), (3, 1)):
        write_archive(tmp_path / "a", Format("thing", steps[: version - 1]), {"size": 1}, {})
        header, _ = read_archive(tmp_path / "a", Format("thing", steps))
        assert (header["size"], header["format_version"]) == (size, 3)


@pytest.mark.parametrize(("version", "message"), [(2, "Upgrade"), (0, "damaged"), ("1", "damaged")])
def test_an_unknown_version_is_refused(version, message):
    with pytest.raises(DataError, match=message):
        Format("thing").upgraded({"format_version": version}, "a file")
