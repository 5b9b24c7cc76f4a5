"""For tests of code above the link, to which a sidecar only relays bytes."""

import pytest

IN_BOTH_MODES = pytest.mark.parametrize("rtia", ["inline", "sidecar"])
"""For the tests of such a module in which the sidecar does matter."""


@pytest.fixture(name="rtia", params=["inline", pytest.param("sidecar", marks=pytest.mark.long)])
def sidecar_only_in_long_runs(request):
    """Import it into a test module, and it replaces the `rtia` fixture there."""
    return request.param


def long_with(mode):
    """For a test in which the rtia's mode matters little: `mode` runs only among the long forms."""
    modes = [
        pytest.param(each, marks=[pytest.mark.long] if each == mode else [])
        for each in ("inline", "sidecar")
    ]
    return pytest.mark.parametrize("rtia", modes)
