"""The `index-ledger` program: arguments in, one API call, results out."""

import gc
import os
import sys


def main() -> None:
    # Our few matrix products are small, and starting BLAS's threads is a good part of importing numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A replay keeps what it allocates, so collections only cost time. What runs all day still needs a few.
    gc.set_threshold(1_000_000 if sys.argv[1:2] in (["serve"], ["live"]) else 0, 20, 20)
    from commands.cli.program import program

    try:
        program(prog_name="index-ledger")
    finally:
        gc.freeze()  # Spares the interpreter a last collection on its way out.
