import signal

import pytest
from hypothesis import settings
from support import SHARED_DATA, Game

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def game(tmp_path):
    return Game(tmp_path / "my game")


@pytest.fixture(scope="session")
def real_images():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs a folder of real images: set TILEWRIGHT_DATA (see docs/architecture.md)")
    return SHARED_DATA
