"""Prints the bytes a second at which NumPy reads an array, for each of some thread counts."""

import json
import sys
from timeit import repeat

import numpy as np
from threadpoolctl import threadpool_limits

request = json.loads(sys.argv[1])
entries = np.ones(request["bytes"] // 4, np.float32)
matrix = entries.reshape(-1, 4096)
row = matrix[0].copy()
reads = [lambda: entries @ entries, lambda: matrix @ row]


def best_rate(threads: int) -> float:
    with threadpool_limits(threads):
        return entries.nbytes / min(min(repeat(read, number=1, repeat=9)) for read in reads)


print(json.dumps([best_rate(threads) for threads in request["threads"]]))
