import pytest

import derive


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")

    def read(data, name="model.csv"):
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return derive.load(folder / name)

    return read
