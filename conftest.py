"""Runs before numpy is imported, here and in each worker."""

import os

# Each core already has a worker, and BLAS's idle threads would spin on the other cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
