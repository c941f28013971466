"""The `index-ledger` program: arguments in, one API call, results out."""

import gc
import os
import sys


def main() -> None:
    # Our few matrix products are small, and starting BLAS's threads is a good part of importing numpy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A replay keeps what it allocates, so collections mostly cost time. They are rare, and one long fold has none.
    is_one_fold = sys.argv[1:2] in (["verify"], ["record"], ["close"], ["mirror"])
    gc.set_threshold(0 if is_one_fold else 1_000_000, 20, 20)
    from commands.cli.program import program

    try:
        program(prog_name="index-ledger")
    finally:
        gc.freeze()  # Spares the interpreter a last collection on its way out.
