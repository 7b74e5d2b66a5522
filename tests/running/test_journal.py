"""Slow evaluations are on disk at once, and signals end a run well."""

import shutil
import signal
import time

import numba
import pytest

import ppskit
from ppskit._files import container
from tests.running.support import bits, corner, corner_rows, problem_of, run_python, small, solve, start_python

BUDGET = 60


def kept(path, algorithm):
    return ppskit.Optimizer(problem_of(None), algorithm, checkpoint=path).result().evaluations


def copying(path, at):
    """A slow `corner`. At each of the given calls it copies the checkpoint, which is all that a kill would leave."""
    calls = []

    def function(x):
        if len(calls) in at:
            shutil.copy(path, path.with_name(f"after {len(calls)}"))
        calls.append(x)
        time.sleep(0.002)
        return corner(x)

    return function


def test_a_kill_costs_only_the_evaluation_under_way(algorithm, path):
    moments = (1, 19, 20, 21, 47)
    expected = solve(copying(path, moments), algorithm, checkpoint=path, evaluations=BUDGET)
    for count in moments:
        copy = path.with_name(f"after {count}")
        assert kept(copy, algorithm) == count
        assert ppskit.Optimizer(problem_of(None), evaluations=8, evaluated=copy).result().evaluated >= 0.9 * count
        assert bits(solve(corner, algorithm, checkpoint=copy, evaluations=BUDGET)) == bits(expected)


def test_a_slow_numba_function_is_saved_as_it_goes(path):
    @numba.njit
    def function(x):
        total = 0.0
        for i in range(3_000_000):
            total += (i * x[0]) ** 0.5
        return (x[0], x[1]), (-total,)

    def look(context):
        assert kept(path, small("pps-moead")) == context.evaluations

    assert solve(function, small("pps-moead"), checkpoint=path, evaluations=40, observers=[look]).evaluations == 40


def test_a_record_that_was_cut_off_is_survived(path):
    algorithm = small("auto")
    expected = solve(copying(path, [30]), algorithm, checkpoint=path, evaluations=BUDGET)
    whole = path.with_name("after 30").read_bytes()
    last_record = len(whole) - whole.rindex(b"\n")
    for cut in (1, 9, last_record // 2, last_record - 1):
        path.write_bytes(whole[:-cut] + b"\0" * (cut == 9) * 50)
        optimizer = ppskit.Optimizer(problem_of(None), algorithm, checkpoint=path)
        assert optimizer.result().evaluations == 29
        optimizer.tell(*corner_rows(optimizer.ask()))
        assert bits(solve(corner, algorithm, checkpoint=path, evaluations=BUDGET)) == bits(expected)


def test_what_a_trial_writes_does_not_grow_with_the_run(path, monkeypatch):
    solve(problem_of(corner_rows, vectorized=True), small("pps-nsga2"), checkpoint=path, evaluations=4000)
    optimizer = ppskit.Optimizer(problem_of(None), small("pps-nsga2"), evaluations=5000, checkpoint=path)
    optimizer.ask()
    before = path.read_bytes()
    monkeypatch.setattr(container, "save", None)
    for trial in optimizer.pending:
        optimizer.tell(*corner_rows(trial.x[None]), trials=trial)
    assert path.read_bytes().startswith(before)
    assert path.stat().st_size - len(before) < 20 * 300


def test_observers_do_not_hear_again_of_what_the_journal_repeats(path):
    solve(copying(path, [50]), small("pps-nsga2"), checkpoint=path, evaluations=BUDGET)
    heard = []
    options = {"evaluations": BUDGET, "observers": [lambda context: heard.append(context.generation)]}
    solve(corner, small("pps-nsga2"), checkpoint=path.with_name("after 50"), **options)
    assert heard == [2]


SIGNALLED = """
import multiprocessing, os, resource, signal, time

def run_until(number, name, handler=signal.SIG_DFL):
    signal.signal(number, handler)
    function = Recorded(30, lambda: os.kill(os.getpid(), number))
    solve(function, small("pps-nsga2"), checkpoint=name, evaluations=60, on_error="continue")

def tell_on_a_full_disk():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    optimizer = ppskit.Optimizer(problem_of(None), small("pps-nsga2"), evaluations=60, checkpoint="full")
    values = corner_rows(optimizer.ask())
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("full") + 100, -1))
    try:
        optimizer.tell(*values)
    except ppskit.FileError:
        resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
        optimizer.tell(*values)
        sys.exit(7)

solve(corner, small("pps-nsga2"))
for target, arguments in [
    (run_until, (signal.SIGTERM, "term")),
    (run_until, (signal.SIGHUP, "hup")),
    (run_until, (signal.SIGHUP, "nohup", signal.SIG_IGN)),
    (run_until, (signal.SIGTERM, "own", lambda *_: sys.exit(5))),
    (tell_on_a_full_disk, ()),
]:
    process = multiprocessing.get_context("fork").Process(target=target, args=arguments)
    process.start()
    process.join()
    print(process.exitcode)
"""


def test_signals_save_the_run_and_a_failed_write_can_be_repeated(tmp_path):
    assert run_python(SIGNALLED, tmp_path).split() == ["143", "129", "0", "5", "7"]
    counts = [kept(tmp_path / name, small("pps-nsga2")) for name in ("term", "hup", "nohup", "own", "full")]
    assert counts == [29, 29, 60, 29, 20]


STUCK = """
import time
from ppskit._cli import main

Path("model.py").write_text('''
import time, ppskit
def function(x):
    if x[0] > 0.95:
        print("stuck", flush=True)
        time.sleep(100)
    return x
problem = ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=2)
''')
main("run model.py:problem --seed 1 --workers 2 --asynchronous --out out".split())
"""


def test_the_command_writes_its_files_when_a_scheduler_ends_it(tmp_path):
    with start_python(STUCK, tmp_path) as process:
        process.stdout.readline()
        process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=60)
    result = ppskit.Result.load(tmp_path / "out" / "result.ppskit")
    assert (process.returncode, result.stop_reason, result.asynchronous) == (143, "interrupt", True)
    assert len((tmp_path / "out" / "trials.csv").read_text().splitlines()) == 1 + result.evaluations > 1


def test_a_changed_function_is_noticed_however_small_its_outputs(path):
    solve(lambda x: (x[:2] * 1e-15, -1), "auto", checkpoint=path, evaluations=20)
    with pytest.raises(ppskit.FileError, match="has changed"):
        solve(lambda x: (x[:2] * 2e-15, -1), "auto", checkpoint=path, evaluations=40)
