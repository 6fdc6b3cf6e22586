"""Pickles, threads, signals, forks and Dask."""

import multiprocessing
import pickle
import runpy
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import titchmarsh
from titchmarsh import Problem

GENERAL = Problem(order=4, q="-a*x", p={1: "2"}, weight=3, left=0.5, bc="neumann", parameters={"a": "4/3"})
LAMBDAS = np.linspace(1, 2, 9000) + 1j


def test_a_problem_pickles_and_prints_as_itself():
    copy = pickle.loads(pickle.dumps(GENERAL))
    assert copy == GENERAL == eval(repr(GENERAL)) and hash(copy) == hash(GENERAL) and copy != Problem()
    assert np.array_equal(copy.matrix(1j).value, GENERAL.matrix(1j).value)
    assert b"titchmarsh._" not in pickle.dumps(GENERAL)


def test_the_first_form_of_pickle_stays_readable_and_a_later_one_is_refused():
    first = b"ccopy_reg\n_reconstructor\n(ctitchmarsh\nProblem\nc__builtin__\nobject\nNtR(I1\n(dVq\nV-x\nstb."
    assert pickle.loads(first) == Problem(q="-x")
    with pytest.raises(titchmarsh.InputError, match="later"):
        pickle.loads(first.replace(b"I1", b"I999"))


def test_results_and_exceptions_pickle():
    with pytest.raises(titchmarsh.ComputationError) as raised:
        Problem(q="x^2").matrix([2, 3], digits=20)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.cause) == (str(raised.value), "pole")
    assert copy.result.decimal_value[0, 0, 0] == raised.value.result.decimal_value[0, 0, 0]


def test_python_runs_while_the_solver_does():
    # Python never takes the GIL from a thread within this interval, so the solver must have released it.
    problem, done, interval = Problem(q="x^2"), [], sys.getswitchinterval()
    thread = threading.Thread(target=lambda: done.append(problem.matrix(np.arange(40) + 1j, digits=30)))
    sys.setswitchinterval(1000)
    try:
        thread.start()
        overlapped = not done
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert overlapped and done


def test_ctrl_c_ends_hours_of_work_and_the_problem_still_serves():
    script = """if True:
        import signal, threading, numpy as np, titchmarsh
        signal.signal(signal.SIGINT, signal.default_int_handler)
        problem = titchmarsh.Problem(q="-x")
        threading.Timer(0.5, print, ["busy"], {"flush": True}).start()
        try:
            problem.matrix(np.arange(100_000) + 1j, digits=300)
        except KeyboardInterrupt:
            print(problem.matrix([1j, 2j]).value.shape)
    """
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "busy\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "(2, 1, 1)\n" and child.returncode == 0
        finally:
            child.kill()


def test_a_forked_child_computes_after_its_parent_has():
    problem = Problem(q="-x")
    expected = problem.matrix(LAMBDAS).value
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(problem.matrix, [LAMBDAS]).get(60).value, expected)


def test_the_dask_example_on_worker_processes():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "sweep_on_dask.py"))
    problems, lambdas = [Problem(q="-x"), Problem(q="-sqrt(x)")], np.linspace(1, 2, 70_000) + 1j
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        values, errors = example["sweep"](client, problems, lambdas)
        with pytest.raises(titchmarsh.ComputationError, match="pole"):
            client.submit(Problem(q="x^2").matrix, 3).result()
        sampled = Problem(q=lambda x: np.exp(-x), right=3)
        assert client.submit(sampled.matrix, 1j).result().value == sampled.matrix(1j).value
    for problem, value, error in zip(problems, values, errors, strict=True):
        here = problem.matrix(lambdas)
        assert np.array_equal(value, here.value) and np.array_equal(error, here.error)


def test_a_child_that_is_forked_while_a_thread_solves_does_not_hang():
    script = """if True:
        import os, signal, threading, time, titchmarsh
        for attempt in range(24):
            problem = titchmarsh.Problem(q=f"-x + {attempt}*exp(-x)*cos(x)")
            solve = lambda: problem.matrix([30 + 1j, 40 + 1j], digits=40).value
            thread = threading.Thread(target=solve)
            thread.start()
            time.sleep(0.0005 * attempt)
            if (child := os.fork()) == 0:
                signal.alarm(30)
                os._exit(0 if solve().shape == (2, 1, 1) else 1)
            assert os.waitpid(child, 0)[1] == 0
            thread.join()
    """
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=300)
