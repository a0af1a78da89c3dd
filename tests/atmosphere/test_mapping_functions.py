import numpy as np
from pytest import approx

from compute.atmosphere import mapping_functions


def test_the_wet_mapping_has_its_published_values():
    assert mapping_functions.wet(np.array([5, 30, 90]), np.array(-45)) == approx([10.75088, 1.99654, 1], abs=1e-5)


def test_the_hydrostatic_mapping_is_that_of_a_ray_through_an_exponential_shell():
    along = np.linspace(0, 1200, 200_000)
    for elevation in (10, 30, 90):
        up = np.sqrt(6371**2 + along**2 + 2 * 6371 * along * np.sin(np.radians(elevation))) - 6371
        straight = np.trapezoid(np.exp(-up / 7.4), along) / 7.4
        assert mapping_functions.hydrostatic(*np.array([elevation, 45, 0, 119])) == approx(straight, rel=0.004)


def test_the_hydrostatic_mapping_grows_with_height_and_in_winter():
    def at_five_degrees(lat, altitude, day):
        return mapping_functions.hydrostatic(*np.array([5, lat, altitude, day]))

    assert at_five_degrees(45, 1000, 28) - at_five_degrees(45, 0, 28) == approx(0.022, abs=0.002)
    assert at_five_degrees(45, 0, 28) > at_five_degrees(45, 0, 210) == approx(at_five_degrees(-45, 0, 28), abs=1e-4)


def test_a_gradient_vanishes_overhead():
    assert mapping_functions.gradient(np.array([90, 45])) == approx([0, 1 / (0.5**0.5 + 0.0032)])
