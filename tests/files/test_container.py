import io
import json
import pickle
import zipfile

import numpy as np
import pytest

import ppskit
from ppskit._files import container

CONTENT = {
    "plain": [None, True, 2**100, 0.1, -0.0, "ε", {"array": 0}],
    "odd floats": (np.inf, -np.inf, np.nan),
    "scalars": [np.float32(0.1), np.int64(3), np.True_],
    "arrays": [np.empty((0, 3)), np.arange(6).reshape(2, 3).T, np.array([2**64 - 1], np.uint64), np.array(1.5)],
    "population": ppskit.Population([[1.0]], [[2.0]], [[3.0]]),
}


@pytest.fixture
def path(tmp_path):
    container.save(tmp_path / "saved", "result", CONTENT)
    return tmp_path / "saved"


def write_zip(path, content, version=1, **arrays):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", json.dumps({"format": "ppskit result", "version": version, "content": content}))
        for i, array in enumerate(arrays.values()):
            np.save(buffer := io.BytesIO(), array)
            archive.writestr(f"{i}.npy", buffer.getvalue())


def test_values_come_back_with_their_types(path):
    assert repr(container.load(path, "result")) == repr(container.round_trip(CONTENT)) == repr(CONTENT)
    assert container.load(path, "result")["population"].violation.tolist() == [3]


@pytest.mark.parametrize("value", [{1, 2}, print, np.array([None]), {1: 2}])
def test_what_would_need_a_pickle_is_refused_by_place_and_the_old_file_stays(path, value):
    before = path.read_bytes()
    with pytest.raises(ppskit.InputError, match=r"state\.engine\[0\] is a"):
        container.save(path, "result", {"state": {"engine": [value]}})
    assert path.read_bytes() == before


def test_a_file_cut_anywhere_is_refused(path):
    whole = path.read_bytes()
    for length in range(0, len(whole), 29):
        path.write_bytes(whole[:length])
        with pytest.raises(ppskit.FileError, match=r"saved .*truncated"):
            container.load(path, "result")


def test_a_changed_byte_is_refused_or_harmless(path):
    whole, refused = path.read_bytes(), 0
    for i in range(0, len(whole), 11):
        path.write_bytes(whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :])
        try:
            assert repr(container.load(path, "result")) == repr(CONTENT)
        except ppskit.FileError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(pickle.dumps({})), "not a ppskit result"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "not a ppskit result"),
        (lambda path: write_zip(path, {"dict": {}}, version=4), "newer format version 4"),
        (lambda path: write_zip(path, {"dict": {"X": {"array": 0}}}, X=np.array([None])), "pickle"),
        (lambda path: write_zip(path, {"population": [{"array": 0}, 9, 9, 9, 9]}, X=np.ones((1, 4))), "does not fit"),
        (lambda path: write_zip(path, {"dict": {}}), "damaged"),
        (lambda path: path.unlink(), "No such file"),
        (lambda path: (path.unlink(), path.mkdir()), "Is a directory"),
    ],
)
def test_anything_else_is_refused_by_name(path, write, message):
    write(path)
    with pytest.raises(ppskit.FileError, match=f"saved.*{message}"):
        ppskit.Result.load(path)


def test_a_file_above_the_limit_is_neither_read_nor_written(path, monkeypatch):
    before = path.read_bytes()
    monkeypatch.setattr(container, "MAX_SAVED_FILE_BYTES", 100)
    with pytest.raises(ppskit.FileError, match="limit"):
        container.load(path, "result")
    with pytest.raises(ppskit.FileError, match="limit"):
        container.save(path, "result", {"X": np.ones(100)})
    assert path.read_bytes() == before
