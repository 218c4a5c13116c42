"""The shared channel, the errors of its ranges, and what the estimator makes of them."""

from itertools import combinations, islice

import numpy as np
import pytest
from scenes import logged, pair

import swarmtwin
from swarmtwin.engine.uwb import slots_of
from swarmtwin.physical.uwb_channel import UwbChannel
from swarmtwin.reproduction.uwb import REAL_ERRORS_M, REAL_STATISTICS, circling_errors_m, statistics_of
from swarmtwin.scenario.missions import Uwb

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

IDEAL = {"noise_m": 0, "bias_m": 0}


@pytest.mark.parametrize("uavs", [2, 3, 4, 7, 8])
def test_a_round_gives_each_pair_one_slot_of_its_own(uavs):
    slots = {}
    for uav in range(uavs):
        own = list(islice(slots_of(uav, uavs), uavs - 1))
        assert own == sorted(own)
        for slot, other in own:
            slots.setdefault(slot, []).append(tuple(sorted((uav, other))))
    assert sorted(slots) == list(range(uavs * (uavs - 1) // 2))
    assert sorted(first for first, second in slots.values() if first == second) == list(combinations(range(uavs), 2))


def test_five_uavs_range_each_pair_at_a_tenth_of_the_rate_and_both_ends_agree():
    scenario = swarmtwin.build_scenario({"duration_s": 1, "swarm": {"size": 5}, "uwb": {"rate_hz": 100}})
    rows = logged(scenario).table("ranges")
    there, back = (rows[(rows["observer"] == one) & (rows["target"] == other)] for one, other in ((1, 3), (3, 1)))
    assert len(there) == 10
    assert there["range_m"].tolist() == back["range_m"].tolist()


def test_an_obstacle_makes_ranges_long_and_never_short():
    wall = {"shape": "box", "size_m": [4, 0.2, 10], "position_m": [0, 2, 5]}
    free = logged(pair(duration_s=0.2, uwb=IDEAL), "free.h5").table("ranges")
    blocked = logged(pair(duration_s=0.2, uwb=IDEAL, world__obstacles=[wall])).table("ranges")
    assert (free["range_m"], free["blocked"].any()) == (pytest.approx(5), False)
    assert blocked["blocked"].all()
    assert (blocked["range_m"] > 5).all()


def test_a_uav_without_power_answers_no_range():
    faults = [{"kind": "late_power_on", "uav": 0, "start_s": 0.1}, {"kind": "power_loss", "uav": 1, "start_s": 0.3}]
    times_s = logged(pair(duration_s=0.5, uwb=True, faults=faults)).table("ranges")["time_s"]
    assert (times_s.min(), times_s.max()) == pytest.approx((0.1, 0.3), abs=0.01)


def test_at_its_range_half_of_the_exchanges_fail_in_gaps_of_seconds():
    channel = UwbChannel(Uwb(), 1, 2)
    near, far = (np.array([channel.answers((0, 1), at, at / 10, apart) for at in range(4000)]) for apart in (10, 120))
    assert near.all()
    assert far.mean() == pytest.approx(0.5, abs=0.08)
    assert np.diff(np.flatnonzero(far)).max() > 20


def test_the_model_errs_as_the_real_ranges_do(real):
    for heading, binned_m in REAL_ERRORS_M.items():
        rows = np.genfromtxt(real / f"uwb/circle_{heading}.csv", delimiter=",", names=True)
        errors_m, sectors = rows["range_uwb"] - rows["rtk_distance"], (np.degrees(rows["angle"]) + 180) // 30 % 12
        assert [errors_m[sectors == each].mean() for each in range(12)] == pytest.approx(binned_m, abs=0.006)
        for figure, (low, high) in zip(statistics_of(errors_m), REAL_STATISTICS.values(), strict=True):
            assert 0.97 * low < figure < 1.03 * high
        assert statistics_of(circling_errors_m(heading)[0]) == pytest.approx(statistics_of(errors_m), rel=0.2)


def errors_of(uwb, seed=1):
    log = logged(swarmtwin.load_scenario("uwb_trio", {"uwb": uwb, "duration_s": 2, "seed": seed}), force=True)
    rows = log.table("estimates")
    return rows[rows["time_s"] > 1]


def test_one_led_and_a_range_locate_a_robot():
    rows = errors_of({"noise_m": 0.05, "bias_m": 0})
    assert rows["range_known"].all()
    assert np.median(np.linalg.norm(rows["position_m"] - rows["true_position_m"], axis=1)) < 0.15


def test_many_ranges_do_not_average_the_bias_away():
    """An offset of σ 0.2 m and two swings of 0.15 m have a standard deviation of 0.25 m."""
    rows = errors_of({"rate_hz": 600})
    towards = rows["position_m"] / np.linalg.norm(rows["position_m"], axis=1, keepdims=True)
    sigmas_m = np.sqrt(np.einsum("ni,nij,nj->n", towards, rows["covariance_m2"], towards))
    assert np.median(sigmas_m) == pytest.approx(0.25, rel=0.1)
