import pytest

from colgen import InputError
from colgen.documents.energy import MICA2


@pytest.mark.parametrize(
    ("key", "value"), [("sampling", 3), ("sampling", [1]), ("transmit", 3), ("transmit", [1, 2]), ("transmit", [(1,)])]
)
def test_a_wrong_type_is_named(key, value):
    with pytest.raises(InputError, match=f"{key} must be"):
        MICA2.replace(**{key: value})
