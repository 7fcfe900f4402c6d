"""How fast text matrices load, beside numpy.loadtxt on the same file."""

import numpy as np

import tourq
from benchmarks.harness import fastest, main, report, scratch
from tests.support import random_matrix


def matrices() -> None:
    a_byte = []
    with scratch() as folder:
        for n in (1250, 5000):
            rows = random_matrix(n, high=100_000).tolist()
            (folder / "file").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
            seconds = fastest(lambda: tourq.read(folder / "file"), 2)
            a_byte.append(seconds / (folder / "file").stat().st_size)
        bare = fastest(lambda: np.loadtxt(folder / "file", delimiter=","), 1)
    report("a 5,000-node CSV, seconds", seconds, at_most=6)
    report("over numpy.loadtxt", seconds / bare)
    report("time a byte, over that of a file 16 times smaller", a_byte[1] / a_byte[0], at_most=1.3)


if __name__ == "__main__":
    main(matrices)
