"""The examples in the manual run as they stand."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sysconfig

import psycopg
import pytest

import tourq
from tests.support import INSTANCES, ROOT, cli, random_matrix

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES_WITH_COMMANDS = ("cli", "constraints", "drawings", "experiments", "fleets", "plans")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_python(beside_the_examples, cluster, monkeypatch):
    cluster.ready(*(cluster.start(*cluster.program, role) for role in ("scheduler", "worker")))
    for name in ("TOURQ_DATABASE_URL", "TOURQ_BROKER_URL"):
        monkeypatch.setenv(name, cluster.environment[name])
    names = {}
    for code in [code for page in PAGES for code in blocks(page, "python")]:
        exec(code, names)
    assert names["rows"]


@pytest.mark.parametrize(
    "page",
    ["README.md", *(f"docs/{name}.md" for name in PAGES_WITH_COMMANDS)],
)
def test_commands(beside_the_examples, page):
    commands = re.findall(r"^\$ tourq (.*)", "".join(blocks(page, "console")), re.M)
    assert commands
    for command in commands:
        cli(*shlex.split(command))


def test_the_papers_experiments(tmp_path):
    folder = INSTANCES / "tsp"
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    done = subprocess.run(
        ["sh", ROOT / "examples/papers.sh", folder],
        cwd=tmp_path,
        env=os.environ | {"SEEDS": "2", "PATH": path},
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
    assert costs[:2] == [46, 46] and costs[3] == 5 * 1.75 + 2 + 5 + 2 * 1.5 + 3 + 6


def test_ten_queries_and_the_listed_columns(either):
    for method in ("auto", "c-approx", "dp"):
        either.create(random_matrix(9), method=method).run()
    either.create(random_matrix(5), vehicles=2).run()
    either.create(random_matrix(5), prizes=0).run()
    either.experiment("first").add([random_matrix(9)])
    queries = blocks("docs/sql.md", "sql")
    assert len(queries) == 10 and all(either.sql(query) for query in queries)
    views = re.findall(r"^\| `(\w+)` \|.*\| (`.*) \|$", (ROOT / "docs/sql.md").read_text(), re.M)
    assert len(views) == 12
    for view, columns in views:
        assert list(either.sql(f"SELECT * FROM {view}")[0]) == re.findall(r"\w+", columns)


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
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text(), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
