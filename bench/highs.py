"""Solve an LP that bench has exported with SciPy's HiGHS, and print the outcome as JSON."""

import json
import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix, vstack


def main(path: str) -> None:
    with open(path, encoding="utf-8") as file:
        lp: dict[str, Any] = json.load(file)
    a = csc_matrix((lp["Values"], lp["RowIdx"], lp["ColPtr"]), shape=(len(lp["Rows"]), len(lp["Cost"]))).tocsr()
    rows, columns = (np.array(lp[key], dtype=float).reshape(-1, 2) for key in ("Rows", "Columns"))
    for bounds in (rows, columns):
        bounds[np.abs(bounds) == sys.float_info.max] *= np.inf
    lower, upper = rows.T
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    a_ub, b_ub = vstack([a[above], -a[below]]), np.concatenate([upper[above], -lower[below]])
    a_eq, cost = a[equal], lp["Sense"] * np.array(lp["Cost"])

    start = time.perf_counter()
    result = linprog(cost, a_ub, b_ub, a_eq, upper[equal], columns, method="highs")
    seconds = time.perf_counter() - start
    objective = lp["Sense"] * result.fun + lp["Constant"] if result.success else None
    print(json.dumps({"status": "optimal" if result.success else "failed", "objective": objective, "seconds": seconds}))


main(sys.argv[1])
