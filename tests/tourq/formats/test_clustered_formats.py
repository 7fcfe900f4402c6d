import io

import pytest
from hypothesis import given

import tourq
from tests.support import INSTANCES, needs_instances, specs
from tourq.export import problem_json
from tourq_storage.instances import digest

WEIGHTS = "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
SOP = f"TYPE: SOP\nDIMENSION: 4\n{WEIGHTS}4\n0 1 5 9\n-1 0 -1 2\n-1 7 0 1\n-1 -1 -1 0\n"
ROWS = "0 1 4 9\n1 0 0 2\n4 0 0 1\n9 2 1 0\n"
SETS = "1 1 -1\n2 2 3 -1\n3 4 -1\n"
GTSP = f"TYPE: GTSP\nDIMENSION: 4\nGTSP_SETS: 3\n{WEIGHTS}{ROWS}GTSP_SET_SECTION\n{SETS}"
PCGLNS = GTSP.replace("GTSP\n", "PCGLNS\n") + "GTSP_SET_ORDERING\n3 2 -1\nSTART_GROUP_SECTION\n1\n"
PCGTSP = (
    f"TYPE: PCGTSP\nDIMENSION: 4\nGROUPS: 3\nNODE_WEIGHT_SECTION:\n0 5.5 0 0\n{WEIGHTS}"
    "0 1 4 9\n1 0 0 -1\n4 0 0 -1\n9 2 1 0\nNODE_GROUP_SECTION\n1 1 -1\n2 2 3 -1\n3 4 -1\n"
)


@pytest.mark.parametrize(
    ("text", "tour", "cost"),
    [
        (SOP, [1, 3, 2, 4], 14),
        (GTSP, [1, 4, 2], 12),
        (f"N: 4\nM: 3\n1 1\n2 2 3\n3 4\n{ROWS}", [1, 4, 2], 12),
        (PCGLNS, [1, 4, 2], 12),
        (PCGTSP, [1, 4, 3], 14),
    ],
)
def test_each_format_is_told_by_content(read, text, tour, cost):
    result = tourq.solve(read(text), method="dp")
    assert (result.tour, result.cost) == (tour, cost)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GTSP.replace("3 4 -1", "3 3 -1"), "line 14: node 3 is already in set 2"),
        (GTSP.replace("2 2 3 -1", "2 2 -1"), "node 3 is in no set"),
        (GTSP.replace("3 4 -1\n", ""), "line 13: the sets end after 2 of 3"),
        (GTSP[:-3], "line 14: the last list does not end in -1"),
        (GTSP.split("GTSP_SET_SECTION")[0], "GTSP_SET_SECTION is missing"),
        (PCGLNS.replace("3 2 -1", "3 8 -1"), "line 16: there is no set 8"),
        (PCGLNS.replace("3 2 -1", "3 2 -1\n2 3 -1"), "cycle: 2 before 3 before 2"),
        ('{"costs": [[0, "x"], [1, 0]]}', r"costs\[0\]\[1\]: should be a valid number"),
        ('{"cost": []}', "unknown key 'cost'"),
        ('{"costs": [[0]], "costs": [[1]]}', "given twice"),
        ('{"costs":\n [[0]', "line 2: invalid JSON"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(tourq.InputError, match=message):
        read(text)


@given(specs())
def test_json_states_everything_that_the_model_can(spec):
    problem, file = tourq.Problem(**spec), io.StringIO()
    problem_json.write(problem, file)
    assert digest(tourq.read(io.StringIO(file.getvalue()))) == digest(problem)


@needs_instances
@pytest.mark.parametrize("folder", ["gtsp", "sop", "pcgtsp", "cutting", "shipyard"])
@pytest.mark.slow
def test_every_public_file_is_read(folder):
    problems = [tourq.read(path) for path in (INSTANCES / folder).iterdir()]
    assert problems and not any(problem.plain for problem in problems)
