import numpy as np
import pytest

import tourq
from tests.support import INSTANCES, cli, cli_json, needs_instances, random_matrix, references
from tourq.formats import as_solution
from tourq_solvers.model import routes

HEAD = "NAME: t\nTYPE: TSP\nDIMENSION: 3\n"
POINTS = HEAD + "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\nEOF\n"
MATRIX = HEAD + (
    "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    "0 1 2\n1 0 3\n2 3 0\n"
)


@pytest.mark.parametrize("side", ["UPPER", "LOWER"])
@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("by", ["ROW", "COL"])
def test_triangular_layouts(read, side, diagonal, by):
    matrix = np.triu(random_matrix(6), 1)
    matrix += matrix.T
    cells = [(a, b) if by == "ROW" else (b, a) for a in range(6) for b in range(6)]
    listed = [
        9999 if i == j else matrix[i, j]
        for i, j in cells
        if (bool(diagonal) if i == j else (i < j) == (side == "UPPER"))
    ]
    problem = read(
        f"TYPE : TSP (remark)\nDIMENSION:6\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: "
        f"{side}_{diagonal}{by}\nEDGE_WEIGHT_SECTION:\n" + "\n".join(map(str, listed))
    )
    assert (problem.matrix == matrix).all()


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1 2", 2),
        ("CEIL_2D", "1 2", 3),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_2D", "1.3 -2.3", 4),
        ("MAN_3D", "1 2 3", 6),
        ("MAX_2D", "1 -2.5", 3),
        ("MAX_3D", "1 2 7", 7),
        ("ATT", "30 40", 16),
        ("GEO", "0 -1.30", 167),
        ("XRAY1", "358 1 1", 200),
        ("XRAY2", "1 3 1", 200),
    ],
)
def test_weight_types(read, kind, point, distance):
    origin = " 0" * len(point.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n2 {point}\n1{origin}\n"
    assert read(text).arc_costs(0, 1) == distance


def test_a_matrix_on_one_huge_line(read):
    matrix = random_matrix(600)
    text = "TYPE: ATSP\nDIMENSION: 600\nEDGE_WEIGHT_SECTION\n" + " ".join(map(str, matrix.flat))
    np.fill_diagonal(matrix, 0)
    assert (read(text).matrix == matrix).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX[:-4], "line 9: the weights end after 7"),
        (MATRIX + "4\n", "line 10: too many weights"),
        (MATRIX.replace("1 0 3", "1 0 x3"), "line 8: 'x3' is not a number"),
        (MATRIX.replace("1 0 3", "1 0 nan"), "line 8: .*nan"),
        (MATRIX.replace("FULL_MATRIX", "SPIRAL"), "line 5: EDGE_WEIGHT_FORMAT 'SPIRAL'"),
        (MATRIX.replace(": 3", ": three"), "line 3: DIMENSION must be a whole number"),
        (MATRIX.replace(": 3", ": 1000000000"), "line 3: .*past the limit"),
        (MATRIX.replace("DIMENSION: 3\n", ""), "DIMENSION is missing"),
        (HEAD + "DIMENSION: 4\n", "line 4: DIMENSION was already given on line 3"),
        (POINTS.replace("3 6 8\n", ""), "line 7: the coordinates end after 2 nodes"),
        (POINTS.replace("3 6 8", "2 6 8"), "line 8: node 2 is given twice"),
        (POINTS.replace("3 6 8", "7 6 8"), "line 8: expected a node number"),
        (POINTS.replace("TSP", "HCP"), "line 2: TYPE 'HCP' is not supported"),
        (POINTS.replace("EUC_2D", "SPECIAL"), "line 4: .*'SPECIAL' is not supported"),
        (POINTS.replace("EOF", "EDGE_DATA_SECTION\n1 2\n-1"), "line 9: EDGE_DATA_SECTION"),
        (POINTS.replace("EOF", "FIXED_EDGES_SECTION\n1 9\n-1"), "line 10: there is no node 9"),
        (POINTS.replace("EOF", "FIXED_EDGES_SECTION\n1 2 3\n-1"), "has only one end"),
    ],
)
def test_errors_give_line_and_cause(read, text, message):
    with pytest.raises(tourq.InputError, match=message):
        read(text)


def test_a_bad_file_makes_no_job(tmp_path, client):
    (tmp_path / "cut.tsp").write_text(MATRIX[:-4])
    assert "cut.tsp: line 9" in cli("solve", tmp_path / "cut.tsp", expect=2).stderr
    assert client.jobs() == []


@needs_instances
def test_published_tours_cost_their_reference():
    paths = sorted(INSTANCES.glob("tsp/*.opt.tour"))
    assert paths
    for path in paths:
        name = f"tsp/{path.name.replace('.opt.tour', '.tsp')}"
        problem = tourq.read(INSTANCES / name)
        assert routes.cost(problem, as_solution(problem, path).route) == references("tsp")[name][0]
    assert cli_json("check", INSTANCES / name, path)["cost"] == references("tsp")[name][0]
