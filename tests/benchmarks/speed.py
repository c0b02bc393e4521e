"""Speed beside the peers: python -m tests.benchmarks.speed. Times are the best of several, taken in turn."""

import compileall
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import cvxpy
import numpy as np
import scipy.optimize
import scipy.sparse as sp

import xl_recon
from tests.support.cases import ROOT, settings_table
from tests.support.sites import TEMPLATE_SETTINGS, site_days, site_network, site_tables
from tests.support.workbooks import write_tables
from xl_recon.template.samples import SAMPLES

TEMPLATE = {"Settings": settings_table(**TEMPLATE_SETTINGS)}
OFF = {"Settings": settings_table(Diagnosis="off", **TEMPLATE_SETTINGS)}


def best(*jobs, repeats=5):
    times = np.zeros((repeats, len(jobs)))
    for row in times:
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[i] = time.perf_counter() - start
    return times.min(axis=0)


def ours(tables):
    balance = xl_recon.from_tables(tables)
    return lambda: xl_recon.reconcile(replace(balance))  # a copy has kept nothing from the run before


def problem(size):
    source, target, values, sigma, _ = site_network(size)
    ends = [
        sp.csr_array((np.ones((e >= 0).sum()), (e[e >= 0], np.flatnonzero(e >= 0))), (int(0.4 * size), size))
        for e in (target, source)
    ]
    return ends[0] - ends[1], values, sigma


def clarabel(rows, values, sigma):
    """In scaled variables, x = y + u·d, which is twice as quick as in x."""
    shift = cvxpy.Variable(len(values))
    constraints = [(rows @ sp.diags_array(sigma)) @ shift == -(rows @ values), shift >= -values / sigma]
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(shift)), constraints).solve("CLARABEL")
    return values + sigma * shift.value


def dense_loop(streams, days):
    """Each day's values and uncertainties, and nothing else."""
    rows, values, sigma = problem(streams)
    a = rows.toarray()

    def solve_each():
        for _ in range(days):
            weighted = a * sigma**2
            gain = np.linalg.solve(weighted @ a.T, weighted)
            yield values - gain.T @ (a @ values), np.sqrt(sigma**2 - (weighted * gain).sum(axis=0))

    return lambda: list(solve_each())


def textbook(rows, values, sigma):
    a, covariance = rows.toarray(), np.diag(sigma**2)
    gain = covariance @ a.T @ np.linalg.inv(a @ covariance @ a.T)
    return values - gain @ a @ values, np.diag(covariance - gain @ a @ covariance)


def slsqp(rows, values, sigma):
    a = rows.toarray() * sigma
    balances = {"type": "eq", "fun": lambda e: a @ e + rows @ values, "jac": lambda _: a}
    bounds = [(low, None) for low in -values / sigma]
    return scipy.optimize.minimize(
        lambda e: (e @ e, 2 * e), 0 * values, jac=True, method="SLSQP", bounds=bounds, constraints=balances
    )


def python(*arguments):
    return lambda: (
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, text=True).stdout
    )


def command(book):
    """The whole command, for a first run: there is no earlier output to read the sign-offs from."""

    def run():
        book.with_suffix(".reconciled.xlsx").unlink(missing_ok=True)
        python("-m", "xl_recon", "reconcile", book)()

    return run


def report(what, seconds, against="", ratio=None):
    print(f"| {what} | {seconds:.3g} s | {against} | {'' if ratio is None else f'{ratio:.2f}'} |", flush=True)


def engine():
    small, large = (site_tables(size) | OFF for size in (10_000, 100_000))
    open_small, open_large = (site_tables(size, unmeasured=0.2) | OFF for size in (10_000, 100_000))
    peer = problem(10_000)
    found = ours(small)().arrays
    assert np.max(np.abs(clarabel(*peer) - found.reconciled) / found.uncertainty) < 0.01, (
        "the peer solved another problem"
    )
    a, b, c, d, e = best(ours(small), lambda: clarabel(*peer), ours(large), ours(open_small), ours(open_large))
    report("`reconcile()`, 10,000 streams", a, f"scaled cvxpy with Clarabel, values alone: {b:.3g} s", a / b)
    report("100,000 streams", c, "10,000 streams", c / a)
    report("10,000 streams, 20% unmeasured", d, "fully measured", d / a)
    report("100,000 streams, 20% unmeasured", e, "fully measured", e / c)
    for name, share in (("100,000 streams", 0), ("The same, 20% unmeasured", 0.2)):
        peak = float(python("-m", "tests.benchmarks.memory", share)())
        print(f"| {name}: the process's peak memory | {peak:.0f} MB | | |")
    for name, method, size in (
        ("the dense formula, no bounds", textbook, 1000),
        ("the dense formula, no bounds", textbook, 3000),
        ("SLSQP, values alone", slsqp, 300),
    ):
        a, b = best(ours(site_tables(size) | OFF), lambda method=method, size=size: method(*problem(size)), repeats=2)
        report(f"`reconcile()`, {size:,} streams", a, f"{name}: {b:.3g} s", a / b)


def processes(folder):
    small, large = (write_tables(folder / f"{size}.xlsx", site_tables(size) | TEMPLATE) for size in (100, 10_000))
    a, b = best(
        command(small),
        python("-c", "import numpy, scipy.sparse.linalg, openpyxl"),
        repeats=7,
    )
    report("Whole process, 100 streams", a, f"importing numpy, scipy and openpyxl: {b:.3g} s", a / b)
    resave = "import openpyxl, sys; openpyxl.load_workbook(sys.argv[1]).save(sys.argv[2])"
    output = large.with_suffix(".reconciled.xlsx")
    a, b = best(command(large), python("-c", resave, output, folder / "copy.xlsx"), repeats=2)
    report("Whole process, 10,000 streams", a, f"openpyxl loading and saving the result: {b:.3g} s", a / b)


def records(folder):
    for streams in (40, 200):
        a, b = best(ours(site_days(streams, 365)), dense_loop(streams, 365), repeats=3)
        report(f"`reconcile()`, 365 days of {streams} streams", a, f"a loop of dense solves: {b:.3g} s", a / b)
    factory = Path(shutil.copy(ROOT / "sample_workbooks" / "factory.xlsx", folder))
    year, decade = (write_tables(folder / f"{days} days.xlsx", site_days(40, days)) for days in (365, 3650))
    a, b, c = best(command(year), command(factory), command(decade), repeats=3)
    report("Whole process, 365 days of 40 streams", a, f"the factory sample: {b:.3g} s", a / b)
    report("Whole process, 3,650 days", c, "365 days", c / a)
    decade.with_suffix(".reconciled.xlsx").unlink()
    print(f"| The same: its peak memory | {float(python('-m', 'tests.benchmarks.memory', decade)()):.0f} MB | | |")


def features():
    balance = xl_recon.from_tables(site_tables(10_000))
    faults = len(xl_recon.reconcile(balance).diagnosis.explanations[0].faults)
    report(
        f"Diagnosis on, 10,000 streams: {faults} faults named",
        *best(lambda: xl_recon.reconcile(balance), repeats=2),
    )
    draws = SAMPLES["souza"].tables | {"Settings": settings_table(Monte_Carlo_draws=100_000)}
    report("Monte Carlo, 100,000 draws of 13 streams", *best(ours(draws), repeats=2))


if __name__ == "__main__":
    print(
        f"Python {platform.python_version()} on {platform.machine()}\n\n| What | Measured | Beside | Ratio |\n"
        + "|---" * 4
        + "|"
    )
    compileall.compile_dir(ROOT / "xl_recon", quiet=1)  # as an installer does
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "engine": engine,
            "records": lambda: records(Path(scratch)),
            "processes": lambda: processes(Path(scratch)),
            "features": features,
        }
        for part in sys.argv[1:] or parts:
            parts[part]()
