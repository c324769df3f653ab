"""Live progress: one line that rewrites itself, in a terminal or in a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cvxgp.problems import Problem
from cvxgp.results import Round, relative_gap
from cvxgp.text import bound_text, number

REFRESH_SECONDS = 0.2
LOG_SECONDS = 1.0  # between lines of one phase, where the output is a file or a pipe


def describe(problem: Problem, now: Round) -> str:
    """Return the progress line."""
    words = [
        f"{now.phase:<10} {now.seconds:6.1f} s",
        f"bound {bound_text(now.bound, problem.sense, 7)}",
    ]
    if now.value is not None:
        gap = relative_gap(problem, now.value, now.bound)
        words += [f"cut {number(now.value)}", f"gap {gap:.2%}"]
    counts = {"iterations": now.iterations, "cuts": now.cuts, "nodes": now.nodes}
    return "  ".join(words + [f"{name} {count}" for name, count in counts.items() if count])


@contextmanager
def showing(problem: Problem, verbose: bool) -> Iterator[Callable[[Round], None]]:
    """Yield a function that shows a state on standard error, or in the notebook cell."""
    if not verbose:
        yield lambda now: None
        return
    from rich.console import Console

    console = Console(stderr=True)
    shown: list[Round] = []

    def every(seconds: float, write: Callable[[str], object]) -> Callable[[Round], None]:
        def show(now: Round) -> None:
            if (
                not shown
                or now.phase != shown[0].phase
                or now.seconds >= shown[0].seconds + seconds
            ):
                shown[:] = [now]
                write(describe(problem, now))

        return show

    if console.is_jupyter:
        from IPython.display import display

        handle = display({"text/plain": ""}, raw=True, display_id=True)
        yield every(REFRESH_SECONDS, lambda line: handle.update({"text/plain": line}, raw=True))
    elif console.is_terminal:
        with console.status("starting; the first run also compiles kernels") as status:
            yield every(REFRESH_SECONDS, status.update)
    else:
        yield every(LOG_SECONDS, lambda line: print(line, file=sys.stderr, flush=True))
