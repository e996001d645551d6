import pytest

from tests.sim.instruments.patch_panel import PatchPanel


@pytest.fixture
def panel():
    return PatchPanel()
