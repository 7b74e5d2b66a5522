"""Which indicators a study reports, and the suites' protocols."""

import numpy as np
import pytest

import ppskit
from ppskit._indicators.builtin import IGD, FixedRCMHypervolume, RCMHypervolume
from ppskit._registry.names import BUILT_IN, registry
from ppskit.problems import PROBLEMS, SUITES
from ppskit.studies import Report, Study, Yardstick


def yardstick(ideal, nadir, **more):
    return Yardstick(front=np.array([ideal, nadir]), reference_point=nadir, ideal=ideal, nadir=nadir, **more)


@pytest.fixture
def install(monkeypatch):
    """Registers a plugin with these indicators until the test ends."""

    def install(**indicators):
        class Plugin:
            @ppskit.hookimpl
            def ppskit_indicators(self):
                return indicators

        registry()._add_plugin(Plugin(), "mine", "1")

    for name in ("entries", "observers", "_entry_by_factory"):
        monkeypatch.setattr(registry(), name, getattr(registry(), name).copy())
    return install


def test_a_plugins_indicator_can_lead_the_report(install, make, run, small, tmp_path, monkeypatch):
    class Size:
        label, higher_is_better = "Number of solutions", True

        def __call__(self, F, yardstick):
            return -1 / len(F)

    install(size=Size, seed=lambda F, yardstick: F[:, 0].min() - yardstick.ideal[0])
    algorithms = {"few": small(**{"archive.size": 2}), "many": small()}
    report = run(make(algorithms=algorithms, indicators=["size", "seed"]))
    assert list(report.runs[0])[2:7] == ["seed", "status", "size", "mine:seed", "seconds"]
    assert (report.runs[0]["size"], report.runs[0]["seed"]) == (-0.5, 1)
    assert "many has the best mean Number of solutions" in str(report)

    monkeypatch.undo()
    with pytest.raises(ppskit.InputError, match="install its plugin"):
        Report(tmp_path / "out")
    assert Report(tmp_path / "out", indicators=["IGD-plus"]).runs[0]["igd_plus"] > 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda F: 0, r"must be a function of \(F, yardstick\)"),
        (lambda F, yardstick: F, "pps on bnh: the indicator mine must return one number"),
        (lambda F, yardstick: F.sort(), "mine raised ValueError: .*read-only"),
    ],
)
def test_a_faulty_indicator_is_named(install, make, run, function, message):
    install(mine=function)
    with pytest.raises(ppskit.InputError, match=message):
        run(make(indicators=["mine"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"indicators": ["hvv"]}, "did you mean 'hv'"),
        ({"indicators": []}, "indicators is empty"),
        ({"marks": "sign"}, "did you mean 'signs'"),
        ({"dpi": 1}, "dpi must be from 30"),
        ({"figure_width": 0.5}, "figure_width must be from 3"),
        ({"evaluations": "official"}, "only the RCM problems"),
        ({"problems": {"bnh": {"nadir": [1]}}}, "nadir needs 2 finite numbers"),
    ],
)
def test_bad_choices_are_refused_before_anything_runs(make, keys, message):
    with pytest.raises(ppskit.InputError, match=message):
        make(**keys)


def test_a_report_measures_only_what_is_new(make, run, tmp_path, monkeypatch):
    rows, calls, igd = run(make()).runs, [], IGD.__call__
    monkeypatch.setattr(IGD, "__call__", lambda *arguments: calls.append(1) or igd(*arguments))
    assert (Report(tmp_path / "out").runs, calls) == (rows, [])
    (tmp_path / "out" / ".measured.json").write_text("[")
    assert Report(tmp_path / "out").runs == rows
    assert calls


def test_the_rcm_hypervolume_is_scaled_by_the_nadir_and_drops_what_lies_beyond():
    F = np.array([[1.1, 11], [0.55, 16.5], [0, 23]])
    for indicator in (RCMHypervolume(), FixedRCMHypervolume()):
        assert indicator(F, yardstick([0, 5], [2, 20])) == pytest.approx(0.5 * 0.5 + 0.25 * 0.25)
        assert indicator(F * [1, -1], yardstick([0, -5], [2, -20], maximize=[1])) == pytest.approx(0.3125)


def test_only_the_fixed_rcm_hypervolume_never_rewards_a_worse_set():
    better, against = np.array([[-10.0, 1], [-2, 0]]), yardstick([-10, 0], [-1, 1])
    assert RCMHypervolume()(better[1:], against) > RCMHypervolume()(better, against)
    assert FixedRCMHypervolume()(better[1:], against) < FixedRCMHypervolume()(better, against)
    assert "rcm_hv_fixed" in RCMHypervolume().caveat(against)


def test_only_so_many_points_are_scored(make, run):
    line = np.linspace([0, 1], [1, 0], 1000)
    assert RCMHypervolume()(line, yardstick([0, 0], [1, 1])) == pytest.approx((1.21 - 0.5 - 0.5 / 90) / 1.21, abs=3e-4)
    study = make(problems={"bnh": {"max_points": 2, "front_points": 50}})
    report = run(study)
    F = report.solutions("bnh", "pps", 1)[1]
    assert report.runs[0]["igd"] == ppskit.igd(F[F.argmin(axis=0)], study.problems["bnh"].pareto_front(50))


def test_the_rcm_study_has_the_official_protocol(make, run, read_csv, tmp_path):
    plan = Study.load("rcm")._plan
    assert (len(plan.problems), len(plan.seeds), plan.indicators[0]) == (36, 25, "rcm_hv")
    assert [plan.problems[i].evaluations for i in (0, 7, 10, 29)] == [20_000, 26_250, 53_000, 80_000]
    report = run(make(problems=["rcm09"], indicators=["rcm_hv"]))
    F = report.solutions("rcm09", "pps", 1)[1] / (1.1 * np.array([3048.5281, 0.04]))
    assert report.runs[0]["rcm_hv"] == pytest.approx(ppskit.hypervolume(F, [1, 1]))
    assert read_csv(tmp_path / "out" / "summary.csv")[0]["feasible_rate"] == "1.0"


def test_the_sdc_study_has_the_competitions_protocol():
    plan = Study.load("sdc")._plan
    assert (len(plan.problems), len(plan.seeds)) == (15, 30)
    assert {(each.evaluations, each.max_points) for each in plan.problems} == {(200_000, 100)}
    assert [len(plan.problems[i].front) for i in (0, 14)] == [10_000, 9870]


def test_all_recipes_has_every_recipe_and_every_problem(monkeypatch):
    monkeypatch.setattr(ppskit.Problem, "has_front", False)  # making them all would take long
    study = Study.load("all-recipes")
    assert set(study.problems) == set(PROBLEMS)
    built_in = {each.name for each in registry().of_kind("recipe") if each.package == BUILT_IN}
    assert set(study.algorithms) == built_in - {"pps-gp"}  # On these budgets it would take years.


def test_a_suite_takes_a_name_and_settings_for_all_its_problems(make):
    study = make(problems={"quick": {"base": "classic", "evaluations": 50}})
    assert list(study.problems)[:1] == ["bnh (quick)"]
    assert [each.evaluations for each in study._plan.problems] == [50] * len(SUITES["Classic"])
