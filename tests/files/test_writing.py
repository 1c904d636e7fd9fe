import pytest

from pillan.files.writing import drafted, whole_file
from pillan.model.errors import UnavailableError


def test_a_full_disk_leaves_the_former_file_and_no_draft(tmp_path):
    (path := tmp_path / "table.npy").write_bytes(b"former")

    def write():
        with whole_file(path) as file:
            file.write(b"half")
            raise OSError(28, "No space left on device")

    with pytest.raises(UnavailableError, match=r"table\.npy: no space left on device"):
        write()
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"former")]


def test_a_sole_writer_clears_what_a_killed_run_left(tmp_path):
    (tmp_path / ".out.pillan-draft").mkdir()
    (tmp_path / ".out.pillan-draft" / "old").touch()
    with drafted(tmp_path / "out", is_sole_writer=True) as draft:
        draft.mkdir()
        (draft / "new").touch()
        assert not (tmp_path / "out").exists()
    assert sorted(each.name for each in tmp_path.rglob("*")) == ["new", "out"]
