import numpy as np
import pytest

from dobm_cli.core.evidence.spikes import find_spikes
from dobm_cli.core.simulation.sampler import stream


@pytest.mark.parametrize(
    "places", [[100], [0], [1], [298], [299], [50, 51, 52], [70, 72], [9, 200]]
)
@pytest.mark.parametrize("mark", [-999, 90])
def test_far_off_values_are_found_and_no_others(places, mark):
    values = stream(81).normal(size=300).cumsum()
    values[places] = mark
    assert find_spikes(values).tolist() == places


def test_a_jump_that_lasts_is_no_spike():
    values = stream(82).normal(size=300).cumsum()
    values[150:] += 100
    assert len(find_spikes(values)) == 0


def test_heavy_tails_are_no_spikes(wti, garch):
    assert len(find_spikes(np.log(wti))) == len(find_spikes(garch(stream(83), 20_000))) == 0
