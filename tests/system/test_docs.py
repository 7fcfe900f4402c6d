"""The examples in the manual run as they stand."""

import io
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack, closing
from importlib.util import find_spec

import psycopg
import pytest

import tourq
from tests.gateways import program
from tests.manual import PAGES, Terminal, blocks, commands
from tests.servers import local_cluster
from tests.support import INSTANCES, ROOT, brute_force, cycle_cost, random_matrix

PEERS_PAGE = ROOT / "docs/other-solvers.md"
PEERS = ("tourq", "elkai", "ortools", "pyvrp", "networkx", "python_tsp")
WITH_SCRIPTS = {"PATH": os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))}


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_python(beside_the_examples, cluster, monkeypatch):
    cluster.ready(*(cluster.start(*cluster.program, role) for role in ("scheduler", "worker")))
    for name in ("TOURQ_DATABASE_URL", "TOURQ_BROKER_URL"):
        monkeypatch.setenv(name, cluster.environment[name])
    names = {}
    for code in [code for page in PAGES if page != PEERS_PAGE for code in blocks(page, "python")]:
        exec(code, names)
    assert names["rows"]


def comparable(line):
    return " ".join(re.sub(r"[\d.]+ s\b", "some time", line).split())


@pytest.mark.parametrize(
    "page", [str(page.relative_to(ROOT)) for page in PAGES if blocks(page, "console")]
)
def test_commands_give_the_output_that_is_shown(beside_the_examples, tmp_path, monkeypatch, page):
    with ExitStack() as stack:
        terminal = stack.enter_context(closing(Terminal(monkeypatch)))
        for command in commands(page):
            text = command.text
            if text == ". .cluster/settings":
                program("redis-server")
                stack.enter_context(local_cluster(tmp_path / ".cluster"))
                stack.callback(terminal.close)  # Its workers stop while the cluster is still there.
            if command.varies:
                text = re.sub(r"--time-limit \d+", "--time-limit 1", text)
            status, output = terminal.run(text)
            shows_an_error = any(line.startswith("error:") for line in command.shown)
            assert (status != 0) == shows_an_error, (text, output)
            if not command.varies:
                printed = set(map(comparable, output.splitlines()))
                assert set(map(comparable, command.shown)) - {"…"} <= printed, (text, output)


def test_the_demo_is_brief_and_ends_with_a_query(tmp_path):
    done = subprocess.run(
        ["sh", ROOT / "examples/demo.sh"],
        env=os.environ | WITH_SCRIPTS,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    lines = list(filter(None, done.stdout.splitlines()))
    assert done.returncode == 0 and len(set(lines)) == len(lines) < 25, done.stdout
    assert max(map(len, lines)) <= 120 and lines[-4].startswith("position")
    assert not (tmp_path / "tourq.db").exists()


@pytest.mark.parametrize("peer", PEERS)
def test_each_solver_finds_the_same_tour(peer):
    """Each has a process of its own, since OR-Tools carries a HiGHS that clashes with ours."""
    if find_spec(peer) is None:
        pytest.skip(f"{peer} is not installed; see CONTRIBUTING.md")
    problem, *solutions = blocks(PEERS_PAGE, "python")
    code = problem + dict(zip(PEERS, solutions, strict=True))[peer] + "print(cost, *tour)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    cost, *tour = map(int, printed.split())
    exec(problem, names := {})
    costs = names["costs"]
    assert cost == cycle_cost(costs, tour) == brute_force({"costs": costs})
    assert sorted(tour) == list(range(len(costs)))


def test_the_reference_is_what_the_code_says():
    for name, text_of in runpy.run_path(ROOT / "docs/reference/generate.py")["PAGES"].items():
        assert (ROOT / "docs/reference" / name).read_text() == text_of(), "run `make docs`"


def test_every_flag_in_the_manual_exists():
    known = set(re.findall(r"--[\w-]+", (ROOT / "docs/reference/commands.md").read_text()))
    for page in PAGES:
        inline = re.findall(r"`(?:tourq |--)[^`\n]*`", page.read_text())
        assert set(re.findall(r"--[a-z][\w-]*", " ".join(inline))) <= known | {"--help"}, page


def test_the_papers_experiments(tmp_path):
    folder = INSTANCES / "tsp"
    done = subprocess.run(
        ["sh", ROOT / "examples/papers.sh", folder],
        cwd=tmp_path,
        env=os.environ | WITH_SCRIPTS | {"SEEDS": "2"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    with tourq.Client() as client:
        rows = client.experiment("papers").results()
        assert {row.method for row in rows} == {"auto", "barketau", "c-approx", "dp", "kotov"}
        assert all(row.mean_excess < 0.01 for row in rows if row.method in ("auto", "dp"))
        if folder.is_dir():
            table = client.experiment("c-approx").results()
            plain = [row.best_excess for row in table if row.variant == "c-approx variant=c"]
            assert plain == pytest.approx([0.0215, 0.0500], abs=5e-5)  # as in the paper


def test_formats():
    samples = blocks("docs/formats.md", "csv") + blocks("docs/formats.md", "json")
    costs = [tourq.solve(io.StringIO(sample)).cost for sample in samples]
    assert costs[1:3] == [46, 46] and costs[3] == 5 * 1.75 + 2 + 5 + 2 * 1.5 + 3 + 6


def test_ten_queries_and_the_listed_columns(either):
    for method in ("auto", "c-approx", "dp"):
        either.create(random_matrix(9), method=method).run()
    either.create(random_matrix(5), vehicles=2).run()
    either.create(random_matrix(5), prizes=0).run()
    either.experiment("first").add([random_matrix(9)])
    queries = blocks("docs/sql.md", "sql")
    assert len(queries) == 10 and all(either.sql(query) for query in queries)
    sections = (ROOT / "docs/sql.md").read_text().split("\n### ")[1:]
    views = (ROOT / "storage/tourq_storage/views.sql").read_text()
    names = [section.split()[0] for section in sections]
    assert sorted(names) == sorted(re.findall(r"CREATE VIEW (\w+)", views))
    for view, section in zip(names, sections, strict=True):
        listed = re.findall(r"\w+", " ".join(re.findall(r"^\| (`[^|]*)", section, re.M)))
        assert sorted(listed) == sorted(either.sql(f"SELECT * FROM {view}")[0])


def test_the_read_only_role(postgres):
    url = postgres.new_database()
    with tourq.Client(url) as owner, psycopg.connect(url, autocommit=True) as connection:
        cost = owner.create(random_matrix(5)).run().cost
        connection.execute(blocks("docs/operations.md", "sql")[0])
    with tourq.Client(re.sub("//.*@", "//analyst:choose-one@", url)) as analyst:
        assert analyst.sql("SELECT cost FROM job_results") == [{"cost": cost}]
        with pytest.raises(tourq.ServiceError, match="permission denied"):
            analyst.prune()


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text(), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
