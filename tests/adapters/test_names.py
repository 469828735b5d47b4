from hypothesis import given
from hypothesis import strategies as st

from trapgis.adapters.names import unique_names

NAMES = st.lists(st.sampled_from(["a", "A", "a_2", "A_3", "b"]))


def test_a_taken_name_gets_the_next_free_number():
    assert unique_names(["NAME", "pop"], ["name", "name_2"]) == ["NAME_3", "pop"]
    assert unique_names(["a", "a", "a_2"]) == ["a", "a_3", "a_2"]


@given(NAMES, NAMES)
def test_names_differ_from_each_other_and_from_the_taken_in_any_case(wanted, taken):
    names = [name.lower() for name in unique_names(wanted, taken)]
    assert len(set(names) - {name.lower() for name in taken}) == len(wanted)
