import pytest

import erpscreen_core as core


@pytest.fixture(autouse=True, params=core.available_paths(), scope="module")
def _every_code_path(request):
    before = core.active_path()
    core.select_path(request.param)
    yield
    core.select_path(before)
