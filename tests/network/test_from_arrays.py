import pytest

from colgen import InputError, Instance

POINTS = [[0, 0], [3, 0], [0, 3]]


def roles(**keywords):
    instance = Instance.from_arrays(POINTS, **keywords)
    return [[(role.range, role.power) for role in instance.roles_of(sensor)] for sensor in instance.sensors]


def test_each_sensor_gets_its_row():
    assert roles(ranges=[[2], [4], [8]]) == [[(2, 1 / 16)], [(4, 1 / 4)], [(8, 1)]]
    assert roles(ranges=[[2], [5], [9]], powers=[[1], [2], [3]]) == [[(2, 1)], [(5, 2)], [(9, 3)]]
    assert roles(ranges=5, powers=[[1], [2], [3]]) == [[(5, 1)], [(5, 2)], [(5, 3)]]
    assert roles(ranges=[[1, 2], [3, 4], [5, 6]], powers=[7, 8])[1] == [(3, 7), (4, 8)]
    assert roles(ranges=[[2, 4]]) == roles(ranges=[2, 4]) == [[(2, 0.25), (4, 1)]] * 3


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("ranges", [[2], [5]]),
        ("ranges", [[[2], [5], [9]]]),
        ("ranges", [[], [], []]),
        ("ranges", None),
        ("powers", [1, 2, 3]),
        ("powers", [[1], [2]]),
        ("battery", [[1, 2, 3]]),
        ("radio_range", [1, 2]),
        ("degree", [[1], [1], [1]]),
        ("coverage", [1, 1]),
        ("sinks", [[], []]),
        ("targets", [[[1, 2]]]),
    ],
)
def test_shapes_that_mean_nothing(key, value):
    with pytest.raises(InputError, match=key):
        roles(**{"ranges": [[2], [5], [9]], key: value})
