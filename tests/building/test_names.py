import pytest

from plumetrace.errors import InputError
from plumetrace.names import check_name, name_from_stem

BAD = ["", ".", "..", ".hidden", "a/b", "a\\b", " a", "a ", "a\nb", "a?b", "a%2Fb", "x" * 101, "館" * 100]


@pytest.mark.parametrize("name", ["hotel", "Block 7 (east)", "Hôtel_v1.2", "北館", "भवन", "x" * 100])
def test_ordinary_names_are_kept(name):
    assert check_name(name) == name_from_stem(name) == name


@pytest.mark.parametrize("name", BAD)
def test_unsafe_names_are_refused_and_can_be_mended(name):
    with pytest.raises(InputError):
        check_name(name)
    assert check_name(name_from_stem(name)) != name
