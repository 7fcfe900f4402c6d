"""Lists what programs can rely on, as one fact a line. It runs on tourq 0.2.0 and later."""

import inspect
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import typer
from fastapi.testclient import TestClient
from typer.testing import CliRunner

import tourq
from tests.released.database import view_names
from tourq import cli
from tourq.formats.hints import Hints
from tourq.generate import KINDS, generate
from tourq.web.app import create
from tourq.web.guard import Policy
from tourq_storage import readonly

POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def facts():
    with tempfile.TemporaryDirectory() as folder, tourq.Client(Path(folder, "db"), "") as client:
        return {
            *python_facts(),
            *command_facts("tourq", typer.main.get_command(cli.app)),
            *job_facts(client),
            *output_facts(client, Path(folder)),
            *web_facts(client),
            *(f"generate {kind}" for kind in KINDS),
            *(f"python read({name}={value!r})" for name, value in vars(Hints()).items()),
        }


def python_facts():
    for name in tourq.__all__:
        value = getattr(tourq, name)
        yield f"python {name}"
        if not inspect.isclass(value):
            yield from signature_facts(name, value)
            continue
        for base in value.__mro__[1:-1]:
            yield f"python {name} is a {base.__name__}"
        if inspect.isfunction(value.__init__):
            yield from signature_facts(name, value)
        for place, field in enumerate(getattr(value, "_fields", ())):
            yield f"python {name}[{place}] is {field}"
        for member in dir(value):
            inherited = hasattr(tuple, member) or hasattr(Exception, member)
            if member.startswith("_") or inherited:
                continue
            yield f"python {name}.{member}"
            if callable(getattr(value, member)):
                yield from signature_facts(f"{name}.{member}", getattr(value, member))


def signature_facts(name, function):
    """A new required argument changes the last fact, and so counts as a break."""
    if inspect.isbuiltin(function) or inspect.ismethoddescriptor(function):
        return
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in VARIADIC:
            yield f"python {name} takes {parameter.kind.description} arguments"
        elif parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            yield f"python {name}({parameter.name}={parameter.default!r})"
        if parameter.kind in POSITIONAL:
            yield f"python {name} takes {parameter.name} at {place}"
    yield f"python {name} requires ({', '.join(required)})"


def command_facts(path, command):
    yield f"command {path}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_facts(f"{path} {name}", subcommand)
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            continue
        for flag in parameter.opts:
            yield f"command {path} {flag}" if parameter.is_flag else f"command {path} {flag} VALUE"
        if parameter.envvar:
            yield f"command {path} reads {parameter.envvar}"
    required = [parameter.name for parameter in command.params if parameter.required]
    yield f"command {path} requires ({', '.join(required)})"


def job_facts(client):
    """Run each method, and list the keys of its options and statistics."""
    matrix = np.random.default_rng(0).integers(1, 99, (20, 20))
    jobs = {
        "auto on a tour": client.create(matrix),
        "auto on clusters": client.create(generate("sheet", 4, p=3)),
        "dp": client.create(matrix[:6, :6], method="dp"),
        "barketau": client.create(matrix, method="barketau", polish=True),
        "c-approx": client.create(matrix, method="c-approx", variant="c-pq", k=2, polish=True),
        "kotov": client.create(matrix % 2, method="kotov", polish=True),
    }
    for name, job in jobs.items():
        result = job.run()
        (row,) = client.sql(f"SELECT options FROM job_results WHERE job = {job.id}")
        yield from key_facts(f"json options of {name}: ", json.loads(row["options"]))
        yield from key_facts(f"json stats of {name}: ", result.stats)
    for value in (client, job, job.problem(), result, tourq.NoRouteError("")):
        for attribute in vars(value):
            is_class_member = hasattr(type(value), attribute)
            if not attribute.startswith("_") and not is_class_member:
                yield f"python {type(value).__name__}.{attribute}"
    for view in view_names(client):
        for place, column in enumerate(readonly.query(client.database, f"SELECT * FROM {view}")[0]):
            yield f"sql {view}.{column} at {place}"


def output_facts(client, folder):
    """List the keys that the commands print and write."""

    def printed(*words):
        done = CliRunner().invoke(cli.app, [*map(str, words), "--json"], env=environment)
        return json.loads(done.stdout.splitlines()[0])

    environment = {"TOURQ_DATABASE_URL": str(folder / "db"), "TOURQ_BROKER_URL": ""}
    places = folder / "places.csv"
    places.write_text("name,lat,lon\na,0,0\nb,0,1\nc,1,1\n")
    for suffix in ("csv", "json", "geojson", "tour"):
        solved = printed("solve", places, "-o", folder / f"out.{suffix}")
    outputs = {
        "solve": solved,
        "jobs": printed("jobs"),
        "check": printed("check", places, folder / "out.tour"),
        "result file": json.loads((folder / "out.json").read_text()),
    }
    timed = printed("solve", _visits(folder), "--window-columns=use", "-o", folder / "day.csv")
    outputs |= {"solve with windows": timed, "schedule": timed["schedule"][0]}
    outputs["solve with revisits"] = printed("solve", places, "--revisit")
    outputs["inspect"] = printed("inspect", places)
    for feature in json.loads((folder / "out.geojson").read_text())["features"][:2]:
        outputs[f"GeoJSON {feature['geometry']['type']}"] = feature["properties"]
    with client.database.write() as tx:
        tx.exec_driver_sql(
            "INSERT INTO services (name, role, slots, protocol, started_at, seen_at) "
            "VALUES ('host:1', 'worker', 1, 1, 0, 1e12)"
        )
    outputs["workers"] = printed("workers")
    for name, keys in outputs.items():
        yield from (f"json {name}: {key}" for key in keys)
    header = (folder / "out.csv").read_text().splitlines()[0].split(",")
    yield from (f"csv {column} at {place}" for place, column in enumerate(header))
    header = (folder / "day.csv").read_text().splitlines()[0].split(",")
    yield from (f"csv with windows {column} at {place}" for place, column in enumerate(header))


def _visits(folder):
    path = folder / "visits.csv"
    path.write_text("name,x,y,earliest,latest\na,0,0,0,99\nb,0,1,2,9\nc,1,1,0,5\n")
    return path


def web_facts(client):
    from tourq.web import api, pages

    for route in (*api.router.routes, *pages.router.routes):
        yield from (f"route {method} {route.path}" for method in route.methods)
    web = TestClient(create(client, Policy()), base_url="http://localhost")
    document = web.get("/openapi.json").json()
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                yield f"route {path} takes {parameter['name']}"
    form = document["components"]["schemas"]["Submission"]
    yield from (f"form {field}" for field in form["properties"])
    yield f"form requires {form['required']}"
    yield from (f"json API: {key}" for key in web.get("/api/jobs/1/result").json())
    for sample in re.findall(r"^tourq_\S+", web.get("/metrics").text, re.MULTILINE):
        yield f"metric {sample}"


def key_facts(prefix, mapping):
    for key, value in mapping.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from key_facts(f"{prefix}{key}.", value)
