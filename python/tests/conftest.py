import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture
def stairs(tmp_path):
    from support import STAIRS

    path = tmp_path / "stairs.ron"
    path.write_text(STAIRS)
    return path


@pytest.fixture
def garage(tmp_path):
    from support import GARAGE

    path = tmp_path / "garage.ron"
    path.write_text(GARAGE)
    return path
