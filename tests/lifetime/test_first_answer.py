"""Before the kernels are compiled, easy networks are answered by the interpreter and others wait for the compiler."""

import json
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import colgen
from colgen.cli.main import main
from colgen.library.fields import with_traffic
from colgen.library.sites import HEADS
from colgen.lifetime import compilation, solving, warmup
from pricing.support import jit
from pricing.support.bits import lowest_bit
from pricing.support.deadline import Deadline
from pricing.support.interpreter import NeedsCompiler, interpreting, is_interpreting
from pricing.support.random_numbers import new_rng, uniform
from tests.support.energy_networks import energy_instance
from tests.support.networks import zone_list
from tests.support.runs import start_all_tasks_at_once
from tests.support.tiny import tiny_instance

ROOT = Path(__file__).parents[2]
ORCHARD = str(ROOT / "instances" / "orchard.json")


def tiny_draws():
    tiny = [tiny_instance(seed, wide=seed % 3 == 0) for seed in range(20)]
    return [*tiny, *map(energy_instance, range(40)), zone_list(12, 70, 0)]


def harder_draws():
    field = colgen.generate(10, 8, side=35, radio_range=15, seed=2)
    heads = with_traffic(field).replace(traffic=HEADS, radio_range=40)
    return [field.replace(coverage=0.8, degree=2), with_traffic(field), heads]


def print_answers():
    """The harder draws get a few rounds of every task."""

    def stop_soon(round_):
        if round_.step == "relaxation" or round_.number == 6:
            raise KeyboardInterrupt

    results = [colgen.solve(instance) for instance in tiny_draws()]
    start_all_tasks_at_once(pytest.MonkeyPatch())
    results += [colgen.solve(instance, progress=stop_soon) for instance in harder_draws()]
    print(json.dumps([result.to_json() for result in results]))


def run_commands():
    saved = [ORCHARD, "result.json"]
    for words in (
        ["info", ORCHARD],
        ["solve", ORCHARD, "-o", "result.json"],
        ["verify", *saved, "--bound"],
        ["explain", *saved, "--failures", "1"],
        ["report", *saved, "-o", "report.html"],
        ["tidy", *saved],
        ["export", *saved, "-o", "timetable.csv"],
        ["replan", *saved, "--at", "1"],
    ):
        assert main(words) == 0


def after_installing(function, folder):
    """The output of a new process with an empty cache, where the interpreter has all the time. Nothing may compile."""
    program = f"import {__name__} as t; t.warmup.INTERPRETED_SECONDS = t.solving.INTERPRETED_TIME_LIMIT = 1e6"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{program}; t.{function.__name__}()"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)
    assert run.returncode == 0, run.stderr
    assert not list(folder.rglob("*.nbi"))
    return run.stdout


def test_interpreted_and_compiled_answers_agree(tmp_path):
    tiny, answers = tiny_draws(), json.loads(after_installing(print_answers, tmp_path))
    assert len({(each.traffic and each.traffic.clusters is None, each.always_on) for each in tiny}) == 6
    for instance, text in zip([*tiny, *harder_draws()], answers, strict=True):
        (tmp_path / "result.json").write_text(text)
        interpreted, compiled = colgen.read_result(tmp_path / "result.json"), colgen.solve(instance)
        assert compiled.status in ("optimal", "infeasible", "unbounded")
        assert interpreted.status == compiled.status or (interpreted.status == "interrupted" and instance not in tiny)
        assert interpreted.lifetime <= compiled.upper_bound * (1 + 1e-7)
        assert compiled.lifetime <= interpreted.upper_bound * (1 + 1e-7)
        assert not colgen.verify(instance, interpreted).faults


def test_a_newcomers_commands_compile_nothing(tmp_path):
    assert "optimal" in after_installing(run_commands, tmp_path)


def draw_words(rng, numbers, bits):
    for i in range(len(numbers)):
        numbers[i] = uniform(rng) / (i % 5)
        bits[i] = lowest_bit(rng[0] << np.uint64(i))


def loop_for_long(count):
    total = 0
    for _ in range(count):
        for i in range(10):
            total += i
    return total


@pytest.fixture
def new_kernel(monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: None)
    return jit.kernel


def test_words_wrap_around_and_floats_overflow_as_in_machine_code(new_kernel):
    kernel = new_kernel(draw_words)
    plain, compiled = ((new_rng(1), np.zeros(64), np.zeros(64, np.uint64)) for _ in range(2))
    with interpreting(math.inf):
        jit.prepared(kernel, *plain)()
    assert not kernel.signatures
    kernel(*compiled)
    assert [each.tolist() for each in plain] == [each.tolist() for each in compiled]


def test_a_long_kernel_is_given_up_and_other_threads_compile(new_kernel):
    kernel = new_kernel(loop_for_long)
    with interpreting(0.01), ThreadPoolExecutor(1) as pool:
        with pytest.raises(NeedsCompiler):
            kernel(10**15)
        assert pool.submit(kernel, 2).result() == 90


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """As after installing, but compiling only adds to this list."""
    done = []
    monkeypatch.setattr(warmup, "_ready", False)
    monkeypatch.setattr(warmup, "cache_folder", lambda: tmp_path)
    monkeypatch.setitem(compilation.COMPILERS, "solver", lambda: done.append(True))
    return done


def test_hard_work_is_done_again_after_compiling_with_its_clock_set_back(compilations):
    clock, notices = Deadline(1000), []

    def work():
        if is_interpreting():
            clock._start -= 500
            raise NeedsCompiler
        return clock.remaining()

    assert warmup.interpreted_first(work, clock, notices.append) > 900
    assert len(compilations) == len(notices) == 1


def test_a_solve_that_the_interpreter_does_not_finish_is_done_again(compilations, monkeypatch):
    monkeypatch.setattr(solving, "INTERPRETED_TIME_LIMIT", 0)
    result = colgen.solve(colgen.read(ORCHARD), threads=2)
    assert (result.status, result.threads, len(compilations)) == ("optimal", 2, 1)


def test_nothing_is_interpreted_after_the_warm_up(compilations):
    assert warmup.interpreted_first(is_interpreting, Deadline())
    colgen.warm_up()
    assert not warmup.interpreted_first(is_interpreting, Deadline())


@pytest.mark.parametrize("while_compiling", [False, True])
def test_ctrl_c_does_not_wait_for_the_compiler(compilations, monkeypatch, while_compiling):
    def work():
        with Deadline().catching_interrupts():
            if not while_compiling:
                signal.raise_signal(signal.SIGINT)
        raise NeedsCompiler

    def compile_kernels():
        signal.raise_signal(signal.SIGINT)
        compilations.append(True)

    monkeypatch.setitem(compilation.COMPILERS, "solver", compile_kernels)
    with pytest.raises(KeyboardInterrupt), Deadline().catching_interrupts():
        warmup.interpreted_first(work, Deadline())
    assert not compilations
