"""CPU time until input that is too large is answered or refused, under a cap on memory.

    python benchmarks/limits.py [CASE ...]

Prints a line of JSON for each case. Starting Python and the command adds about half a second, and
the first network that is solved also pays for importing pgmpy.
"""

import gzip
import json
import random
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from riskcore.barriers import posteriors, read_fault_tree, read_network, solve
from riskcore.config import load_site
from riskcore.data.inspection import file_source, inspect_source
from riskcore.errors import InputError

MEMORY_BYTES = 3 * 2**30


def random_tree(layers: int, width: int, events: int) -> str:
    """Write layers of gates that draw their inputs at random, which no variable order suits."""
    draw, lines, below = random.Random(1), [], [f"e{n}" for n in range(events)]
    for layer in range(layers):
        names = [f"g{layer}_{n}" for n in range(width)]
        kind = "or" if layer % 2 else "and"
        lines += [f"{name} {kind} {' '.join(draw.sample(below, 3))};" for name in names]
        below = names
    lines += [f"e{n} prob=0.01;" for n in range(events)]
    return "\n".join([f"toplevel top; top or {' '.join(below)};", *lines])


def grid_network(side: int, length: int) -> str:
    lines = ["nodes:"]
    for row in range(length):
        for column in range(side):
            parents = [
                f"n{r}_{c}" for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0
            ]
            table = f"{{parents: [{', '.join(parents)}], table: {[0.3] * 2 ** len(parents)}}}"
            lines.append(f"  n{row}_{column}: {table if parents else 0.3}")
    return "\n".join(lines)


def spares(count: int) -> str:
    gates = "".join(f"g{n} wsp a{n} s t; a{n} lambda={n + 1};" for n in range(count))
    inputs = " ".join(f"g{n}" for n in range(count))
    return f"toplevel top; top and {inputs}; {gates} s lambda=1; t lambda=1;"


def bif(states: int, parents: int, block: str) -> str:
    names, listed = [f"p{n}" for n in range(parents)], ", ".join(f"s{n}" for n in range(states))
    text = "".join(
        f"variable {n} {{type discrete [{states}] {{{listed}}};}}\n" for n in [*names, "a"]
    )
    return f"{text}probability (a | {', '.join(names)}) {{{block}}}"


def aliases() -> str:
    return "a0: &a0 [x, x]\n" + "".join(
        f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 30)
    )


def tree(path: Path) -> object:
    return solve(read_fault_tree(path), quick=True).importance()


def network(path: Path) -> object:
    return posteriors(read_network(path))


def export(path: Path) -> object:
    return inspect_source(file_source(path, {}), None)


CASES: dict[str, tuple[Callable[[Path], object], Callable[[], str | bytes]]] = {
    "wide_gate.dft": (tree, lambda: random_tree(1, 400, 300)),
    "many_gates.dft": (tree, lambda: random_tree(8, 150, 150)),
    "many_states.dft": (tree, lambda: spares(24)),
    "many_events.dft": (tree, lambda: random_tree(1, 20_000, 30_000)),
    "many_words.dft": (tree, lambda: "a or b c;" * 3_000_000),
    "many_elements.xml": (tree, lambda: f"<opsa-mef>{'<a/>' * 7_000_000}</opsa-mef>"),
    "deep.xml": (tree, lambda: "<a>" * 100_000),
    "large.xml": (tree, lambda: " " * 2**25 + "<a/>"),
    "many_values.yaml": (tree, lambda: f"events: [{'1,' * 15_000_000}]"),
    "square.yaml": (network, lambda: grid_network(40, 40)),
    "strip.yaml": (network, lambda: grid_network(16, 300)),
    "chain.yaml": (network, lambda: grid_network(1, 5000)),
    "long_chain.yaml": (network, lambda: grid_network(1, 20_000)),
    "many_rows.bif": (network, lambda: bif(2, 40, "default 0.5, 0.5;")),
    "many_states.bif": (network, lambda: bif(1000, 2, f"default {'0.001 ' * 1000};")),
    "many_words.bif": (network, lambda: bif(2, 1, f"table {'1,' * 15_000_000};")),
    "open_comments.bif": (network, lambda: "/* " * 5_000_000),
    "many_words.net": (network, lambda: "net { a = " + "(" * 30_000_000),
    "many_numbers.xdsl": (network, lambda: f"<smile>{'1 ' * 15_000_000}</smile>"),
    "deep_site.yaml": (load_site, lambda: "[" * 100_000),
    "aliases_site.yaml": (load_site, aliases),
    "large_site.yaml": (load_site, lambda: "#" * (2**23 + 1)),
    "long_line.csv": (export, lambda: "1" * 2**24),
    "many_columns.csv": (export, lambda: f"2025-01-01 00:00{',1' * 20_000}\n" * 3),
    "many_tags.csv": (
        export,
        lambda: "tag,time,value\n" + "".join(f"t{n},2025-01-01,1\n" for n in range(21_000)),
    ),
    "packed.csv.gz": (export, lambda: gzip.compress(b"0" * 2**24) * 64),
    "deep.json": (export, lambda: '{"a":' * 100_000),
}


def main() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    for name in sys.argv[1:] or CASES:
        read, make = CASES[name]
        with TemporaryDirectory() as folder:
            content, path = make(), Path(folder, name)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            start, outcome = time.process_time(), "answered"
            try:
                read(path)
            except InputError as error:
                outcome = error.cause
            seconds = round(time.process_time() - start, 1)
        print(json.dumps({"case": name, "seconds": seconds, "outcome": outcome}), flush=True)


if __name__ == "__main__":
    main()
