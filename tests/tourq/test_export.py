import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import tourq
from tests.support import cli
from tourq.export.sheets import Sheets


@pytest.mark.parametrize("rules", [{}, {"max_distance": 99}, {"max_distance": 99, "start": "a"}])
def test_a_sheet_lists_each_junction_after_its_own_stop(rules):
    forwards = [("a", "x", 1), ("x", "b", 1), ("b", "y", 1), ("y", "c", 1)]
    backwards = [(head, tail, 5) for tail, head, _ in forwards]
    problem = tourq.Problem(roads=forwards + backwards, labels="abc", closed=False, **rules)
    sheet = Sheets(tourq.solve(problem), problem).of_route(0)
    assert sheet.header[-1] == "Then through"
    rows = [(line.cells[1].text, line.cells[-1].text) for line in sheet.lines]
    assert rows == [("a", "x"), ("b", "y"), ("c", "")]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as threads:
        text = threads.submit(pipe.read_text)
        cli("generate", "uniform", "-n", 3, "-o", pipe)
    assert "DIMENSION" in text.result() and pipe.is_fifo()
