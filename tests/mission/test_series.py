"""Lists and ranges of values, as people type them."""

import pytest

from robust_lt.mission.values.series import axis_of, values_in


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1100 kg, 1.2 t", ["1100 kg", "1.2 t"]),
        ("0.9,1", [0.9, 1]),
        ("0.1 to 0.3 by 0.1", [0.1, 0.2, 0.3]),
        ("\u22121 to 1 by 1", [-1, 0, 1]),
        ("14 kW to 10 kW by 2 kW", ["14 kW", "12 kW", "10 kW"]),
        ("10 TO 15 BY 2\u00a0kW", ["10 kW", "12 kW", "14 kW"]),
        ("1kW to 1500 W by 250 W", ["1 kW", "1.25 kW", "1.5 kW"]),
        ("90% to 100% by 5%", ["90 %", "95 %", "100 %"]),
        ("1 to 2 by 1,8", [1, 2, 8]),
        ("2028-02-22 to 2028-03-10 by 1 week", ["2028-02-22", "2028-02-29", "2028-03-07"]),
        ("2028-10-20 to 21 Oct 2028 by 18 h", ["2028-10-20", "2028-10-20T18:00:00"]),
        ('[70 deg,110 deg], ["0 deg", "90 deg"]', [["70 deg", "110 deg"], ["0 deg", "90 deg"]]),
        ('mars,"Earth to Mars",true', ["mars", "Earth to Mars", True]),
    ],
)
def test_values_are_read(text, values):
    assert values_in(text) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 kg,,2 kg", "an empty value"),
        ("[1,2", "no partner"),
        ("1 kg to 2 kg", "needs a step"),
        ("1 kg to 2 kg by 0 kg", "cannot be zero"),
        ("1 kg to 2 kg by 1 d", "cannot be given in kg"),
        ("1 t to 2 t by 1 g", "1,000,001 values, above the limit of 1,000"),
        ("2028-10-20 to 2028-10-30 by 5", "has no unit"),
    ],
)
def test_a_bad_list_names_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        values_in(text)


def test_values_are_numbers_in_the_first_ones_unit_or_else_are_none():
    axis = axis_of(["1 t", "900 kg"])
    assert (axis.numbers.tolist(), axis.unit) == ([1, 0.9], "t")
    assert axis_of(["2000-01-02 12:00", "JD 2451545"]).numbers.tolist() == [1, 0]
    assert axis_of(["1 t", "1 d"]) is axis_of(["mars"]) is axis_of([[1, 2]]) is None
