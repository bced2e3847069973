from dataclasses import replace

import numpy as np
import pytest

from bittrue_support import InputError
from fixed_point import (
    FixedExecutor,
    FloatExecutor,
    Format,
    Model,
    Scenario,
    Stimuli,
    Tolerance,
    block,
    clamp,
    compare,
    kernel,
    propose_formats,
    tune,
    wrap,
)
from fixed_point.executors import library
from fixed_point.library import sin
from fixed_point.stimulus import random_scenario
from fixed_point.tuning.tuner import default_tolerance


@kernel
def mixer(k):
    loud, quiet = k.input("loud"), k.input("quiet")
    mixed = k.signal("mixed", loud + (quiet >> 6))
    level, total = k.state("level"), k.state("total")
    level.next = clamp(level + k.parameter("gain", 0.03) * (mixed - level), -0.375, 0.375)
    total.next = total + k.constant("step", 0.001) * mixed
    k.output("y", level.next * k.constant("scale", 1.7) + total.next)


def noise(seed, steps=None, size=1.0):
    loud, quiet = size * np.random.default_rng(seed).uniform(-0.9, 0.9, (2, steps or 2000))
    return Scenario({"loud": loud, "quiet": quiet}, truth={"y": loud})


def miss(scenario, outputs):
    return {"miss": float(np.std(outputs["y"] - scenario.truth["y"])), "peak": outputs["y"].max()}


RMS = Tolerance(rms_error=1e-4)


@pytest.fixture(scope="module")
def model():
    return Model(mixer, propose_formats(mixer, noise(0)), noise, miss)


@pytest.fixture(scope="module")
def stimuli(model):
    return Stimuli.from_seeds(model, seeds=2)


@pytest.fixture(scope="module")
def found(model, stimuli):
    return tune(model, stimuli, RMS)


def accuracy(model, formats, scenario):
    return compare(model.with_formats(formats).design, scenario)


def test_the_result_holds_on_new_stimulus_and_is_not_wasteful(model, found):
    assert found.passed
    assert found.total_bits == sum(fmt.width for fmt in found.formats.values())
    result = accuracy(model, found.formats, noise(99))
    assert 3e-5 < result.signals["y"].rms_error <= 1e-4
    assert result.overflows == 0


def test_a_signal_that_matters_less_gets_fewer_bits(found):
    assert 5 <= found.formats["loud"].fraction_bits - found.formats["quiet"].fraction_bits <= 7


def test_the_baseline_is_the_shortest_single_word_length_that_passes(model, stimuli, found):
    def worst_error(width):
        rows = {
            key: replace(fmt, width=width, fraction_bits=width - fmt.integer_bits)
            for key, fmt in found.formats.items()
            if key != "gain"
        }
        executor, errors = FixedExecutor(model.with_formats(rows).design), []
        for scenario in (stimuli.searched | stimuli.unseen).values():
            error = scenario.run_on(executor)["y"] - model.run(scenario, FloatExecutor)["y"]
            errors.append(np.sqrt(np.mean(error**2)))
        return max(errors)

    width = found.uniform_width
    assert worst_error(width) <= 1e-4 < worst_error(width - 1)
    assert found.uniform_total_bits == 8 * width + model.formats["gain"].width > found.total_bits


def test_proven_signals_survive_any_input_and_observed_ones_need_not(model, found):
    basis = {signal.name: signal.overflow for signal in found.signals}
    assert (basis["level"], basis["mixed"], basis["total"]) == ("proven", "proven", "observed")
    design = model.with_formats(found.formats).design
    executor = FixedExecutor(design)
    executor.run(random_scenario(design, 0, 5000).inputs)
    for end in ("min_value", "max_value"):
        executor.run({n: np.full(5000, getattr(found.formats[n], end)) for n in ("loud", "quiet")})
    assert "total" in executor.overflows
    assert all(basis[key] == "observed" for key in executor.overflows)


def test_candidates_are_not_compiled(model, stimuli, found, monkeypatch):
    builds, cached_build = [], library.cached_build
    monkeypatch.setattr(library, "cached_build", lambda *a: builds.append(a) or cached_build(*a))
    again = tune(model, stimuli, RMS)
    assert again.formats == found.formats
    assert again.trials > 50
    assert len(builds) == again.searches


def test_pins_and_parameters_keep_their_formats_unless_freed(model, stimuli, found):
    assert found.formats["gain"] == model.formats["gain"]
    adc = Format.parse("s16f15 floor")
    pinned = model.with_formats({"loud": adc})
    formats = tune(pinned, stimuli, RMS, pinned=["loud"], tune_parameters=True).formats
    assert formats["loud"] == adc
    assert formats["gain"].width < model.formats["gain"].width
    assert formats["gain"].integer_bits == model.formats["gain"].integer_bits


def test_a_limit_on_the_worst_error_and_the_sqnr(model, stimuli):
    formats = tune(model, stimuli, Tolerance(max_error={"y": 1e-2}, sqnr_db=50)).formats
    output = accuracy(model, formats, noise(99)).signals["y"]
    assert output.max_error <= 1e-2
    assert 50 <= output.sqnr_db < 70


def test_by_default_the_main_metric_may_move_by_a_twentieth(model, stimuli, found):
    loose = tune(model, stimuli)
    assert loose.tolerance == Tolerance(relative_metric_error=0.05, sqnr_db=20)
    assert loose.passed
    assert loose.total_bits < found.total_bits
    result = accuracy(model, loose.formats, noise(99))
    scores = [miss(noise(99), o)["miss"] for o in (result.fixed_outputs, result.float_outputs)]
    assert scores[0] == pytest.approx(scores[1], rel=0.05)


def test_an_unreachable_tolerance_is_said_so_with_the_best_found(model, stimuli):
    coarse = model.with_formats({"y": Format.parse("s8f6")})
    best = tune(coarse, stimuli, RMS, pinned=["y"])
    assert (best.reachable, best.passed, best.uniform) == (False, False, None)
    rounding_alone = 2**-6 / np.sqrt(12)
    assert best.tuned.share * 1e-4 == pytest.approx(rounding_alone, rel=0.15)


def test_validation_catches_stimulus_unlike_that_searched(model):
    faint = Stimuli({"calm": noise(0)}, {"faint": noise(1, size=0.001)})
    tuned = tune(model, faint, Tolerance(sqnr_db=50))
    assert (tuned.reachable, tuned.passed) == (True, False)
    assert all(check.passed for check in tuned.searched)


def test_an_overflow_on_the_last_unseen_stimulus_widens_the_formats_and_is_said_so(model, found):
    tuned = tune(model, Stimuli({"calm": noise(0)}, {"wild": noise(1, size=8)}), RMS)
    assert (tuned.passed, tuned.ranges_from_unseen, found.ranges_from_unseen) == (True, True, False)
    assert tuned.formats["loud"].integer_bits == found.formats["loud"].integer_bits + 3


def test_a_metric_that_is_zero_in_float_gives_no_default_tolerance(model, stimuli):
    def distance(scenario, outputs):
        return {"distance": np.abs(outputs["y"] - model.run(scenario, FloatExecutor)["y"]).max()}

    assert default_tolerance(replace(model, metrics=distance), stimuli) == Tolerance(sqnr_db=60)


def test_a_failed_validation_is_searched_on_and_another_stays_unseen(model):
    unseen = {"wild": noise(1, size=8), "wild too": noise(2, size=8)}
    tuned = tune(model, Stimuli({"calm": noise(0)}, unseen), RMS)
    assert (tuned.passed, tuned.searches, len(tuned.searched), len(tuned.unseen)) == (True, 2, 2, 1)


@block
def lane(k):
    k.output("product", k.input("sample") * k.input("weight"))


@kernel
def oscillator(k):
    samples, repeat = k.inputs("samples", 3), k.input("repeat")
    phase, count, unused = k.state("phase"), k.state("count"), k.input("unused")
    phase.next = wrap(phase + k.constant("rate", 0.0137))
    count.next = count + 1
    lanes = k.map(lane, sample=samples, weight=k.signal("wave", sin(phase, bits=14)))
    k.output("mixed", lanes.product)
    k.output("ticks", count.next + repeat + unused)
    k.output("phase", phase.next)


@pytest.fixture(scope="module")
def lanes():
    def scenario(seed, steps):
        random = np.random.default_rng(seed)
        samples, repeat = random.normal(size=(400, 3)), random.integers(0, 100, 400)
        return Scenario({"samples": samples, "repeat": repeat, "unused": np.zeros(400)})

    given = {"count": Format.parse("u20f0"), "repeat": Format.parse("u16f0")}
    model = Model(oscillator, propose_formats(oscillator, scenario(0, 0), given=given), scenario)
    return model, Stimuli.from_seeds(model, seeds=2), Tolerance(max_error=0.02)


def test_angles_counts_arrays_and_blocks_keep_their_nature(lanes):
    model, found = lanes[0], tune(*lanes)
    formats = found.formats
    assert found.passed
    assert (formats["phase"].integer_bits, formats["phase"].overflow) == (0, "wrap")
    assert formats["count"] == model.formats["count"]
    assert formats["unused"] == model.formats["unused"]
    assert formats["repeat"] == Format.parse("u8f0")
    assert formats["samples_0"] == formats["samples_2"]
    assert formats["mixed_0"] == formats["mixed_2"] == formats["lane.product"]


@pytest.mark.parametrize("cost", ["fpga", "mcu"])
def test_a_hardware_cost_is_no_higher_than_that_of_the_fewest_bits(lanes, cost):
    from fixed_point.tuning.costs import Cost, estimated_cost

    model, found = lanes[0], tune(*lanes, cost=cost)
    fewest_bits = model.with_formats(tune(*lanes).formats).design
    assert found.passed
    assert found.tuned.cost == estimated_cost(model.with_formats(found.formats).design, Cost(cost))
    assert found.tuned.cost <= estimated_cost(fewest_bits, Cost(cost)) < found.before.cost


def test_stimulus_that_does_not_change_with_the_seed_is_split(model):
    stimuli = Stimuli.from_seeds(replace(model, scenario=lambda seed, steps: noise(0)))
    assert [each.steps for each in stimuli.searched.values()] == [1000]
    assert [each.steps for each in stimuli.unseen.values()] == [1500, 2000]
    with pytest.raises(InputError, match="copy is the same as log"):
        Stimuli({"log": noise(0)}, {"copy": noise(0)})


@pytest.mark.parametrize(
    ("limits", "options", "cause"),
    [
        ({"max_error": {"z": 1}}, {}, 'no output "z"'),
        ({"metric_error": {"mis": 1}}, {}, 'did you mean "miss"'),
        ({"max_error": -1}, {}, "finite number from 0"),
        ({}, {}, "at least one limit"),
        ({"max_error": 1, "settling_steps": 2000}, {}, "none is left"),
        ({"max_error": 1}, {"pinned": ["lod"]}, 'did you mean "loud"'),
        ({"max_error": 1}, {"margin_bits": -1}, "0 to 16 bits"),
    ],
)
def test_mistakes_are_named(model, stimuli, limits, options, cause):
    with pytest.raises(InputError, match=cause):
        tune(model, stimuli, Tolerance(**limits), **options)
