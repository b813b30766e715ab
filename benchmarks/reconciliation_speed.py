"""mint_shrink against hierarchicalforecast at 2,000 meters, and alone at 100,000.

Each measurement runs in a process of its own, on one thread, on simulated errors of 56 days.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

CLUSTERS, DAYS = 8, 56
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def simulate(meters):
    """Membership, base forecasts, errors and readings. A tenth of the meters idle near zero."""
    rng = np.random.default_rng(0)
    membership = np.arange(meters) % CLUSTERS
    parents, size = 1 + CLUSTERS, rng.lognormal(2, 0.7, meters)
    causes = rng.normal(size=(CLUSTERS, DAYS + 1, 24)) + rng.normal(size=(DAYS + 1, 24))
    errors, actual = np.zeros((2, parents + meters, DAYS + 1, 24))
    for meter, cluster in enumerate(membership):
        error = 0.1 * size[meter] * (rng.normal(size=(DAYS + 1, 24)) + 0.3 * causes[cluster])
        load = size[meter] * (0.02 if meter % 10 == 0 else 1)
        for node in (0, 1 + cluster, parents + meter):
            errors[node] += error
            actual[node] += load
    for parent in errors[:parents]:
        parent[:] = 0.7 * parent + rng.normal(0, 0.5 * parent.std(), parent.shape)
    return membership, actual[:, -1] - errors[:, -1], errors[:, :-1], actual[:, :-1]


def best_of(repeats, call):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        values = call()
        seconds.append(time.process_time() - start)
    return values, {"seconds": min(seconds)}


def ours(meters, non_negative):
    from metercast.hierarchy.tree import Hierarchy
    from metercast.reconciliation import projection
    from metercast.reconciliation.methods import reconcile

    membership, *arrays = simulate(meters)
    tree = Hierarchy(tuple(map(str, range(meters))), tuple(map(str, range(CLUSTERS))), membership)
    with patch.object(projection, "_solve_tree", wraps=projection._solve_tree) as newton_step:
        values, facts = best_of(
            1 if non_negative else 3, lambda: reconcile("mint_shrink", tree, *arrays, non_negative)
        )
    return values, facts | {"steps": newton_step.call_count, "limit": projection.NEWTON_STEPS}


def peer(meters):
    from hierarchicalforecast.methods import MinTrace

    membership, base, errors, actual = simulate(meters)
    clusters = membership == np.arange(CLUSTERS)[:, None]
    summing = np.vstack([np.ones(meters), clusters, np.eye(meters)])
    seen, fitted = (values.reshape(len(base), -1) for values in (actual, actual - errors))
    return best_of(
        3,
        lambda: MinTrace("mint_shrink").fit_predict(
            S=summing, y_hat=base, y_insample=seen, y_hat_insample=fitted
        )["mean"],
    )


CASES = {
    "peer": lambda: peer(2_000),
    "ours": lambda: ours(2_000, non_negative=False),
    "large": lambda: ours(100_000, non_negative=True),
}


def measure(python, case):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "values.npy")
        command = [python, "-m", __spec__.name, "--case", case, "--out", out]
        environment = os.environ | dict.fromkeys(THREADS, "1")
        facts = json.loads(subprocess.check_output(command, env=environment))
        return np.load(out), facts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=".venv-peers/bin/python")
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    parser.add_argument("--out", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.case:
        values, facts = CASES[args.case]()
        np.save(args.out, values)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(json.dumps(facts | {"gb": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)}))
        return

    (expected, theirs), (got, mine) = measure(args.peers, "peer"), measure(sys.executable, "ours")
    difference = (np.abs(got - expected) / np.abs(expected).max(axis=1, keepdims=True)).max()
    if difference > 1e-5:
        sys.exit(f"The two disagree by {difference:.1e}, relatively.")
    values, large = measure(sys.executable, "large")
    if values.min() < 0:
        sys.exit("A forecast is negative.")
    rows = [
        ("hierarchicalforecast", "2,000", theirs, ""),
        (
            "metercast",
            "2,000",
            mine,
            f"{theirs['seconds'] / mine['seconds']:.0f} times as fast, equal to {difference:.0e}",
        ),
        (
            "metercast, non-negative",
            "100,000",
            large,
            f"{(values == 0).mean():.1%} of values at zero, after {large['steps']} Newton steps"
            f" (at most {large['limit']})",
        ),
    ]
    print("| mint_shrink | Meters | CPU seconds | Peak GB, with inputs | |\n|---|---|---|---|---|")
    for name, meters, facts, note in rows:
        print(f"| {name} | {meters} | {facts['seconds']:.2f} | {facts['gb']:.2f} | {note} |")


if __name__ == "__main__":
    main()
