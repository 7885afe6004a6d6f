import pytest

from support import run


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """A simulated oddball cohort with imaging."""
    folder = tmp_path_factory.mktemp("simulated") / "cohort"
    options = ("--people", 36, "--imaging", "--stimuli", 320, "--rest-seconds", 45)
    run("simulate", folder, *options, module="erpscreen_train")
    return folder
