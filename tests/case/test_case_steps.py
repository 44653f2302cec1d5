import dataclasses

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voidpf.case import Step
from voidpf.case.steps import parse_step, sentence
from voidpf.errors import InputError

seeded = settings(derandomize=True, deadline=None, database=None)
positive = st.floats(1e-6, 1e6)


@pytest.mark.parametrize("recase", [str, str.upper, str.lower, str.title])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Strip at 0.5 mA/cm2 for 2 h or until 0.2 V", Step("strip", -0.5, None, 7200, 0.2)),
        ("Strip at 50 µA/cm² for 2 h, or until -200 mV.", Step("strip", -0.05, None, 7200, 0.2)),
        ("Plate at 0.2 mA/cm2 for 1 mAh/cm2", Step("plate", 0.2, None, 18000)),
        ("Plate  for 30 s at 2 A/m2 and under 5 bar", Step("plate", 0.2, None, 30, None, 0.5)),
        ("Hold at 50 mV for 10 min", Step("hold", 0, 0.05, 600)),
        ("Hold at -50 mV for 10 min at 0 MPa", Step("hold", 0, -0.05, 600, None, 0)),
        ("Rest for 1 h at 5 MPa", Step("rest", 0, None, 3600, None, 5)),
        ("Rest for 1 h 15 min", Step("rest", 0, None, 4500)),
        ("Rest for 1h15min at 5 MPa", Step("rest", 0, None, 4500, None, 5)),
        ("Rest for 1 day, 2 hours and 0.5 seconds", Step("rest", 0, None, 93600.5)),
        ("Strip at 0.5 mA/cm2 until 1 mAh/cm2", Step("strip", -0.5, None, 7200)),
        ("Strip at 0.5 mA/cm2 until 1 mAh/cm2 or 0.2 V", Step("strip", -0.5, None, 7200, 0.2)),
    ],
)
def test_sentences_in_any_letter_case(text, expected, recase):
    assert parse_step(recase(text)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Strip at -0.1 mA/cm2 for 1 h", "minus sign"),
        ("Plate at −0.1 mA/cm2 for 1 h", "minus sign"),
        ("Strip at -0.1", "no unit"),
        ("Strip at 0,1 mA/cm2 for 1 h", "comma"),
        ("Strip at 0 mA/cm2 for 1 h", "Rest"),
        ("Strip at 1 mA for 1 h", "wrong kind"),
        ("Strip at 1 mA/cm2 until 1 V", "longest duration"),
        ("Strip for 1 h", "current is missing"),
        ("Strip 1 mA/cm2 for 1 h", "not understood"),
        ("Strip at 1 mA/cm2 for 1 h for 1 mAh/cm2", "both"),
        ("Plate at 1 mA/cm2 for 1 h or until -1 V", "magnitude"),
        ("Rest for 1 h at 5 mPa", "millipascal"),
        ("Rest for 1 h at -5 MPa", "compression is positive"),
        ("Rest for 1 h for 2 h", "twice"),
        ("Rest for 0 h", "positive"),
        ("Rest for 1 h or until 1 V", "takes no"),
        ("Rest for 1 h then strip", "not a unit"),
        ("Hold at 5 mV for 1 mAh/cm2", "wrong kind"),
        ("Stirp at 1 mA/cm2 for 1 h", "Did you mean 'Strip'"),
        ("Discharge at 1 mA/cm2 for 1 h", "Strip"),
        ("Strip at C/20 for 1 h", "C-rate"),
        ("Plate at 0.5C for 1 h", "C-rate"),
        ("Strip at 1 mA/cm2 for 1 h or until C / 50", "C-rate"),
        ("Strip at 1 mA/cm2 for 1 h (5 second period)", "period for logging.*output.every"),
        ("Strip at 1 mA/cm2 for 1 h at 60 °C", "is a temperature"),
        ("Rest for 1 h at 333 K", "is a temperature"),
        ("Rest for 1 h at 25oC", "is a temperature"),
        ("Strip at 500 uA for 1 h", "current of a whole cell.*area"),
        ("Strip at 1 mA/cm2 until 2 mAh", "charge of a whole cell.*area"),
        ("Rest for 1 h at 200 N", "force of a whole cell.*area"),
        ("Strip at 5 mA/g for 1 h", "per mass"),
        ("Strip at 2 mW for 1 h", "is a power"),
        ("Strip at 1 mA/cm2 until 80% SOC", "share of a capacity"),
        ("Strip at 1 mA/cm2 for 2 h or until 1 mAh/cm2", "the capacity is reached first"),
        ("Strip at 1 mA/cm2 for 1 mAh/cm2 or 30 min", "the time is reached first"),
        ("Rest for 15 min 1 h", "largest unit down"),
        ("Rest for 1 h 5 MPa", "'5 MPa' has the wrong kind"),
        ("Rest for 1:15:00", "written as a clock"),
        ("Rest for 1 h (to relax)", "remark"),
        ("Rest for 1 h, 3 times", "protocol.cycles"),
        ("Rest for 1 h, strip at 1 mA/cm2 for 1 h", "second step"),
        (3, "sentence"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_step(text)


@seeded
@given(st.sampled_from([-1, 1]), positive, positive, st.none() | positive, st.none() | positive)
def test_a_step_survives_being_put_in_words(sign, current, duration, until, pressure):
    step = Step("plate" if sign > 0 else "strip", sign * current, None, duration, until, pressure)
    assert parse_step(sentence(step)) == step


@seeded
@given(positive, positive)
def test_a_capacity_is_the_charge_passed(current, capacity):
    step = parse_step(f"Plate at {current} mA/cm2 for {capacity} mAh/cm2")
    assert step.current_density * step.duration / 3600 == pytest.approx(capacity)


def test_stale_wording_is_not_written():
    step = dataclasses.replace(parse_step("Rest for 1 h"), duration=5.0)
    assert sentence(step) == "Rest for 5 s"


WORDS = ["at", "for", "or", "until", "1 h", "1 mA/cm2", "1e-299 mA/cm2", "1e299 mAh/cm2", "-1 V", "0", ","]


@settings(seeded, max_examples=300)
@given(st.sampled_from(["Strip", "Rest", "Hold", ""]), st.lists(st.sampled_from(WORDS) | st.text(max_size=4)))
def test_any_text_gives_a_step_or_a_refusal(verb, words):
    try:
        assert parse_step(" ".join([verb, *words])).duration > 0
    except InputError as error:
        assert str(error)
