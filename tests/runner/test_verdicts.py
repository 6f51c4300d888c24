"""Which observations are kept, made again or withdrawn, for readings that the test dictates."""

from functools import partial
from itertools import chain, repeat

import pytest
from support.benches import Hooks, Rehearsal, fault
from support.steps import follow

from calbench.drivers.roles import Reading
from calbench.drivers.scpi_meter import ScpiMeter
from calbench.errors import InstrumentError
from calbench.methods import Notice, RejectedError
from calbench.methods.resistance.direct.method import DirectComparison
from calbench.methods.resistance.potentiometer import Potentiometer
from calbench.records.journal import Journal, load_events, load_warnings

A, B = 0.1, 0.11  # V; each is an outlier among readings of the other
TWO_METERS = {"simulation": "resistance-two-meters"}


@pytest.fixture
def rehearsal(lab):
    return Rehearsal(lab, settings=TWO_METERS)


@pytest.fixture
def dictate(monkeypatch):
    def give(values):
        left = iter(values)
        monkeypatch.setattr(ScpiMeter, "measure", lambda self: Reading(next(left), "ok"))

    return give


def observing(count, tags=lambda index: None, names="U", **how):
    """Observations 1, 2, ..., with one reading for each name."""

    def steps(run, plan):
        def take(index):
            for name in names:
                run.measure(name, "meter_n", plan.meters["meter_n"][0], tags=tags(index))

        for index in range(1, count + 1):
            run.observe(str(index), partial(take, index), **how)

    return steps


def used(rehearsal):
    accepted = Journal(rehearsal.store, rehearsal.run).accepted()
    return [accepted[key][0].value for key in sorted(accepted, key=int)]


def rejected(rehearsal):
    return [key for key, _ in rehearsal.rejected]


def warnings(rehearsal):
    return [notice.code for notice in load_warnings(rehearsal.store, rehearsal.run)]


def wandering(level, count):
    """Within a few digits of one level, and never twice alike in a row."""
    return [level + 1e-7 * (index % 2) for index in range(count)]


def among_steady(values):
    """Two readings say little of their scatter, so each has those of V, W and X beside it."""
    return [each for value in values for each in (value, 0.05, 0.06, 0.07)]


def test_a_frozen_meter_costs_only_the_observations_that_hold_a_repeat(rehearsal, dictate):
    sound = [A + 1e-7 * digits for digits in (0, 2001, 1, 2003, 2, 2005)]
    dictate(chain(sound, repeat(sound[-1])))
    with pytest.raises(InstrumentError, match=r"left is frozen: it gave .* 3 times"):
        follow(rehearsal.start, observing(20))
    assert (used(rehearsal), rejected(rehearsal)) == (sound, ["7", "8"])


def test_an_observation_is_withdrawn_three_times_and_no_more(rehearsal, dictate):
    """Each time it is read first as a new kind, and so passes until two more have come."""
    dictate(among_steady([B, *wandering(A, 2)] * 4))
    replays = iter(range(4))

    def steps(run, plan):
        def take():
            for name in "UVWX":
                run.measure(name, "meter_n", plan.meters["meter_n"][0], tags={"replay": replay})

        replay = next(replays)
        for key in ("first", f"second {replay}", f"third {replay}"):
            run.observe(key, take)

    with pytest.raises(InstrumentError, match="Observation first was rejected 3 times"):
        follow(rehearsal.start, steps)
    assert rejected(rehearsal) == ["first"] * 3


@pytest.mark.parametrize(("counting", "expected"), [(("cycle",), ["4"]), ((), [])])
def test_readings_are_compared_across_a_tag_only_if_it_just_counts(
    rehearsal, dictate, monkeypatch, counting, expected
):
    monkeypatch.setattr(DirectComparison, "counting_tags", counting)
    dictate([*wandering(A, 3), B, A])
    follow(rehearsal.start, observing(4, tags=lambda index: {"cycle": index}))
    assert rejected(rehearsal) == expected


@pytest.mark.parametrize("moved", ["decade", "switch"])
def test_readings_are_not_compared_across_a_change_of_the_bench(lab, dictate, moved):
    rehearsal = Rehearsal(lab, "potentiometer")
    dictate([0.001, 0.001 + 1e-8] * 3 + [0.005])

    def steps(run, plan):
        def take(last):
            run.set_decade("decade", 200 if last and moved == "decade" else 100)
            run.connect("resistor", "item" if last and moved == "switch" else "standard", "")
            run.measure("U", "detector", plan.meters["detector"][0])

        for index in range(7):
            run.observe(str(index), partial(take, index == 6))

    follow(rehearsal.start, steps, Potentiometer)
    assert (used(rehearsal)[-1], rejected(rehearsal)) == (0.005, [])


def test_a_resumed_run_judges_by_its_latest_readings(rehearsal, dictate):
    """Those of observations 10 and up, though "9" is the last in the alphabet."""
    levels = [A + 1e-7 * digits for digits in range(0, 110 * 3, 3)]
    dictate([*levels, levels[-1] + 4e-5, levels[-1] + 3e-7])
    follow(rehearsal.start, observing(110))
    follow(rehearsal.resume, observing(111))
    assert rejected(rehearsal) == ["111"]


def test_a_resumed_run_withdraws_a_stored_outlier(rehearsal, dictate):
    dictate(among_steady([B, *wandering(A, 3)]))
    follow(rehearsal.start, observing(2, names="UVWX"))
    follow(rehearsal.resume, observing(3, names="UVWX"))
    assert rejected(rehearsal) == ["1"]
    assert used(rehearsal) == pytest.approx([A] * 3, abs=1e-6)


def test_a_resumed_run_takes_a_new_level_at_the_second_attempt_and_keeps_the_old_readings(
    rehearsal, dictate
):
    dictate(wandering(A, 4) + wandering(B, 3))
    follow(rehearsal.start, observing(4))
    follow(rehearsal.resume, observing(6))
    assert (rejected(rehearsal), warnings(rehearsal).count("step")) == (["5"], 1)
    assert used(rehearsal) == pytest.approx([A] * 4 + [B] * 2, abs=1e-6)


def test_a_meter_that_cannot_be_read_back_is_named_once(rehearsal, monkeypatch):
    monkeypatch.setattr(ScpiMeter, "read_backs", lambda self, setting: ())
    listener, heard = Hooks(), []
    listener.warning = heard.append
    follow(rehearsal.start, observing(2), listener=listener)
    [notice] = heard
    assert "cannot read back any setting of left" in notice.message


def test_an_overload_is_not_handed_to_a_method_that_has_not_allowed_for_one(lab):
    rehearsal = Rehearsal(lab, settings=TWO_METERS, physics=fault("left", "overload"))
    handed = []
    follow(rehearsal.start, observing(1, fault=handed.extend))
    assert [(record.status, record.polarity) for record in handed] == [("ok", 1)]


class Typist:
    def __init__(self, *entries):
        self.entries = list(entries)

    def ask(self, prompt):
        return self.entries.pop(0) if prompt.typed else ""


def test_a_slip_that_was_fixed_is_not_judged_as_an_outlier(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-manual")
    typist = Typist("2.400", "2.401", "2.400", "3.401", "fix 2.401", "2.400")
    follow(rehearsal.start, observing(5), operator=typist)
    assert (used(rehearsal), typist.entries) == ([2.4, 2.401, 2.4, 2.401, 2.4], [])


def test_a_correction_is_stored_as_it_was_typed_beside_the_slip(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-manual")
    follow(rehearsal.start, observing(2), operator=Typist("3.401", "fix 2,401", "2.400"))
    stored = rehearsal.readings[["raw", "value", "status"]].to_numpy().tolist()
    assert stored[:2] == [["3.401", 3.401, "corrected"], ["2,401", 2.401, "ok"]]
    assert rehearsal.readings["time"].notna().all()


def test_a_reading_is_stored_with_its_channel_its_time_and_its_tags(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-two-channel")

    def steps(run, plan):
        setting = plan.meters["meter_x"][0]
        run.observe("1", partial(run.measure, "U", "meter_x", setting, tags={"step": "A"}))

    follow(rehearsal.start, steps)
    [record] = Journal(rehearsal.store, rehearsal.run).accepted()["1"]
    assert (record.channel, record.tags) == (2, {"step": "A"})
    assert rehearsal.run.started < record.time <= rehearsal.simulation.clock.now()


def test_a_method_that_allows_for_an_overload_is_handed_no_other_bad_reading(lab):
    rehearsal = Rehearsal(
        lab, settings=TWO_METERS, physics=fault("left", "garbage", after_readings=0)
    )

    def steps(run, plan):
        setting = plan.meters["meter_n"][0]
        [record] = run.observe(
            "1", partial(run.measure, "U", "meter_n", setting, may_overload=True)
        )
        assert record.status == "ok"

    follow(rehearsal.start, steps)
    assert rehearsal.readings["status"].tolist() == ["garbage", "ok"]


def test_a_reading_of_exactly_zero_is_judged_as_zero(rehearsal, dictate):
    dictate([1e-7, -1e-7, 1e-7, -1e-7, 0.0, 1e-7])
    follow(rehearsal.start, observing(5))
    assert (used(rehearsal)[-1], rejected(rehearsal)) == (0, [])


def test_a_typed_zero_is_queried(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-manual")

    def steps(run, plan):
        setting = plan.meters["meter_n"][0]
        run.observe("1", partial(run.measure, "U", "meter_n", setting, expected=1.0))

    follow(rehearsal.start, steps, operator=Typist("0", "1.002"))
    assert used(rehearsal) == [1.002]


def test_a_step_in_an_early_observation_costs_it_once(rehearsal, dictate):
    """U and V move by what a thermal EMF may, and W stays. Made again, it reads the same."""
    steady, stepped = (0.05, 0.06, 0.07), (0.050025, 0.060025, 0.07)
    dictate(chain(stepped, steady, steady, stepped, steady))
    follow(rehearsal.start, observing(4, names="UVW"))
    assert (rejected(rehearsal), used(rehearsal)) == (["1"], [0.050025, 0.05, 0.05, 0.05])


def test_a_step_that_lasts_costs_one_attempt(rehearsal, dictate):
    steady, stepped = (0.05, 0.06, 0.07), (0.050025, 0.060025, 0.07)
    dictate(steady * 4 + stepped * 3)
    follow(rehearsal.start, observing(5, names="UVW"))
    assert (rejected(rehearsal), used(rehearsal)) == (["5"], [0.05] * 4 + [0.050025])


def test_a_methods_own_warning_is_stored(rehearsal):
    follow(rehearsal.start, lambda run, plan: run.warn(Notice("own", "Mind this.")))
    assert Notice("own", "Mind this.") in load_warnings(rehearsal.store, rehearsal.run)


def test_the_transcript_has_what_a_person_was_asked_and_what_was_typed(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-manual")
    follow(rehearsal.start, observing(1), operator=Typist("", "2.400"))
    events = [e for e in load_events(rehearsal.store, rehearsal.run) if e.subject == "operator"]
    assert [e.text for e in events if e.kind == "<"][-3:] == ["confirmed", "", "2.400"]
    assert "Read U on multimeter" in [e.text for e in events if e.kind == ">"][-1]


def test_an_attempt_that_the_method_finds_fault_with_is_made_again(rehearsal, dictate):
    dictate([B, A])
    follow(
        rehearsal.start, observing(1, fault=lambda found: "high" if found[0].value > A else None)
    )
    assert (rehearsal.rejected, used(rehearsal)) == ([("1", "high")], [A])


def test_a_slip_in_the_very_last_reading_that_nobody_fixes_is_not_used(lab):
    rehearsal = Rehearsal(lab, "direct-comparison-manual")
    typist = Typist("2.400", "2.401", "2.400", "2.401", "3.400", "2.400")
    follow(rehearsal.start, observing(5), operator=typist, to_the_end=True)
    assert (rejected(rehearsal), used(rehearsal)) == (["5"], [2.4, 2.401, 2.4, 2.401, 2.4])


@pytest.mark.parametrize(("repeats", "warned"), [(5, False), (6, True)])
def test_six_last_repeats_that_cannot_be_tested_are_named(rehearsal, dictate, repeats, warned):
    dictate(repeat(A))
    follow(rehearsal.start, observing(1 + repeats), to_the_end=True)
    assert ("repeated-readings" in warnings(rehearsal)) is warned


@pytest.mark.parametrize(
    ("levels", "again", "warned"), [((B, B, A), ["1", "2"], True), ((A, B, B), ["2", "3"], False)]
)
def test_outliers_that_agree_are_warned_of_if_the_run_began_with_them(
    rehearsal, dictate, levels, again, warned
):
    dictate(level + 1e-7 * (index % 2) for index, level in enumerate([*levels, *[A] * 5]))
    follow(rehearsal.start, observing(6))
    assert (rejected(rehearsal), "step" in warnings(rehearsal)) == (again, warned)


def test_a_run_may_end_on_an_observation_that_its_method_gave_up(rehearsal, dictate):
    def steps(run, plan):
        with pytest.raises(RejectedError, match="Observation 5 was rejected 3 times"):
            observing(5)(run, plan)

    dictate(wandering(A, 4) + wandering(B, 3))
    follow(rehearsal.start, steps, to_the_end=True)
    assert (rejected(rehearsal), used(rehearsal)) == (["5"] * 3, wandering(A, 4))


@pytest.mark.parametrize(
    ("first", "second", "again"),
    [
        ((0.1, 0.1, 0.1, 0.1), (0.11, 0.1, 0.1, 0.1), ["2"]),
        ((0.1, 0.1, 0.1, 0.1), (0.11, 0.11, 0.11, 0.11), []),  # whatever moved, it moved all
        ((0.1, 1e-3, 2e-3, 3e-3), (0.1002, 1e-3, 2e-3, 3e-3), []),  # only U would show the source
        ((0.1, 1e-3, 2e-3, 3e-3), (0.11, 1e-3, 2e-3, 3e-3), ["2"]),  # but no source moves so far
    ],
)
def test_two_readings_must_agree_as_well_as_the_other_pairs_do(
    rehearsal, dictate, first, second, again
):
    dictate([*first, *second, *first])
    follow(rehearsal.start, observing(2, names="UVWX"), to_the_end=True)
    assert rejected(rehearsal) == again


def test_two_readings_that_never_agree_stop_the_run(rehearsal, dictate):
    dictate(among_steady(A + 0.001 * turn for turn in range(1, 20)))
    with pytest.raises(InstrumentError, match="Observation 2 was rejected 3 times"):
        follow(rehearsal.start, observing(2, names="UVWX"), to_the_end=True)
    assert sorted(rejected(rehearsal)) == ["1", "1", "2", "2", "2"]


def test_a_step_that_is_borne_does_not_hide_an_outlier_on_another_meter(rehearsal, dictate):
    steady, stepped = (0.05, 0.06, 0.07), (0.050025, 0.060025, 0.07)
    right = [*wandering(A, 5), B, A]
    dictate(
        chain(
            *(
                (*left, value)
                for left, value in zip([steady] * 4 + [stepped] * 3, right, strict=True)
            )
        )
    )

    def steps(run, plan):
        def take():
            for name, role in zip("UVWX", ["meter_n"] * 3 + ["meter_x"], strict=True):
                run.measure(name, role, plan.meters[role][0])

        for index in range(1, 6):
            run.observe(str(index), take)

    follow(rehearsal.start, steps)
    assert rejected(rehearsal) == ["5", "5"]
