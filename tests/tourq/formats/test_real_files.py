"""Other files of each kind that real users have, and clean ones that must stay as they are."""

import json

import numpy as np
import pandas as pd
import pytest

import tourq
from tests.support import ROOT, cli, random_matrix
from tests.tourq.formats.test_tables import costs, parse, shortened, xlsx
from tourq.generate import KINDS

INF = np.inf
SYMMETRIC = [[0, 31, 47, 22], [31, 0, 26, 40], [47, 26, 0, 52], [22, 40, 52, 0]]
DIRECTED = [[0, 31, 47], [36, 0, INF], [41, 29, 0]]
PLACES = [[52.1, 5.1], [52.35, 4.9], [51.92, 4.48]]


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        ("0\n31,0\n47,26,0\n22,40,52,0", range(4)),
        ("31\n47 26\n22 40 52", range(4)),
        ("4\n31\n47 26\n22 40 52", range(4)),
        ("0,31,47,22\n0,26,40\n0,52\n0", range(4)),
        ("31 47 22\n26 40\n52", range(4)),
        (",31,47,22\n,,26,40\n,,,52", range(4)),
        ("a\nb,31\nc,47,26\nd,22,40,52", "abcd"),
        ("a,0\nb,31,0\nc,47,26,0\nd,22,40,52,0", "abcd"),
        ("a\n31,b\n47,26,c\n22,40,52,d", "abcd"),
        (",a,b,c\nb,31\nc,47,26\nd,22,40,52", "abcd"),
        (",b,c,d\na,31,47,22\nb,,26,40\nc,,,52", "abcd"),
        ("km,a,b,c,d\na,-,31,47,22\nb,,-,26,40\nc,,,-,52\nd,,,,-", "abcd"),
        ("a,b,c,d\n0,31,47,22\n,0,26,40\n,,0,52\n,,,0", "abcd"),
        (",1,2,3,4\n1,0\n2,31,0\n3,47,26,0\n4,22,40,52,0", "1234"),
        (",a,b,c,d\na,NA,NA,NA,NA\nb,31,NA,NA,NA\nc,47,26,NA,NA\nd,22,40,52,NA", "abcd"),
        (xlsx([[31], [47, 26], [22, 40, 52]]), range(4)),
        ("0,0,1,2,3\n0,0,31,47,22\n1,31,0,26,40\n2,47,26,0,52\n3,22,40,52,0", "0123"),
        ("id,name,a,b,c,d\n7,a,0,31,47,22\n8,b,31,0,26,40\n9,c,47,26,0,52\n3,d,22,40,52,0", "abcd"),
        (",a,b,c,d,Sum\na,0,31,47,22,100\nb,31,0,26,40,97\nc,47,26,0,52,1\nd,22,40,52,0,1", "abcd"),
    ],
    ids=shortened,
)
def test_every_form_of_a_symmetric_matrix(data, labels):
    problem = parse(data)
    assert (costs(problem), list(problem.labels), problem.warnings) == (SYMMETRIC, list(labels), [])


def google_pair(value):
    if value == INF:
        return {"status": "ZERO_RESULTS"}
    return {"status": "OK", "duration": {"value": value, "text": ""}, "distance": {"value": 9}}


def google_route(i, j):
    """Zeros are left out, as in any protocol buffer."""
    pair = {"originIndex": i, "destinationIndex": j, "status": {}, "duration": f"{DIRECTED[i][j]}s"}
    pair["condition"] = "ROUTE_EXISTS"
    if DIRECTED[i][j] == INF:
        pair |= {"condition": "ROUTE_NOT_FOUND", "duration": 0}
    return {key: value for key, value in pair.items() if value != 0}


NULLED = [[None if value == INF else value for value in row] for row in DIRECTED]
LOCATIONS = [{"location": place[::-1], "snapped_distance": 1.5} for place in PLACES]
VALHALLA_PLACES = [{"lat": lat, "lon": lon} for lat, lon in PLACES]
REPLIES = [
    {"durations": NULLED, "sources": LOCATIONS, "destinations": LOCATIONS, "metadata": {}},
    {"times": NULLED, "info": {"took": 1}},
    {"status": "finished", "solution": {"times": NULLED}},
    {"sources_to_targets": {"durations": NULLED, "distances": NULLED}, "units": "kilometers"},
    {
        "sources_to_targets": [
            [{"time": value, "distance": 0.9} for value in row] for row in NULLED
        ],
        "sources": VALHALLA_PLACES,
        "targets": VALHALLA_PLACES,
    },
    {"rows": [{"elements": list(map(google_pair, row))} for row in DIRECTED], "status": "OK"},
    [google_route(i, j) for j in (2, 0, 1) for i in (1, 2, 0)],
]


@pytest.mark.parametrize(
    ("data", "hints"),
    [
        *((json.dumps(reply), {}) for reply in REPLIES),
        (",a,b,c\na,0 km,31 km,47 km\nb,36 km,0,\nc,41 km,29 km,0 km", {}),
        ("0;31 мин;47 мин\n36 мин;0;-\n41 мин;29 мин;0", {}),
        (",a,b,c\na,$0,$31.00,$47\nb,$36,$0,N/A\nc,$41,$29,$0", {}),
        (",a,b,c\na,0:00,0:31,0:47\nb,0:36,0:00,\nc,0:41,0:29,0:00", {}),
        ("from,to,time\na,b,31 mins\na,c,47 min\nb,a,36 mins\nc,a,41 mins\nc,b,29 mins", {}),
        (
            "origin_id,destination_id,travel_time,x\n1,2,31,0\n1,3,47,0\n2,1,36,0\n3,1,41,0\n3,2,29,0",
            {},
        ),
        (
            "p,q,r,s\n31,x,a,b\n47,x,a,c\n36,x,b,a\n41,x,c,a\n29,x,c,b",
            {"columns": "from=r,to=s,cost=p"},
        ),
        ("31,a,b\n47,a,c\n36,b,a\n41,c,a\n29,c,b", {"columns": {"from": 2, "to": 3, "cost": 1}}),
        ("source,target,cost,reverse_cost\n1,2,31,36\n1,3,47,41\n2,3,-1,29", {"both_ways": True}),
        (",X1,X2,X3\n1,0,31,47\n2,36,0,NA\n3,41,29,0", {}),
        (",New.York,St..Paul,X3M\nNew York,0,31,47\nSt. Paul,36,0,\n3M,41,29,0", {}),
        (",a,b,c\na,0,31,47\nb,36,0,x\nc,41,29,0", {"missing": "X"}),
        ("0,31,47\n36,0,nan\n41,29,0", {"missing": np.nan}),
        ("0,31,47\n36,0,9999\n41,29,0", {"missing": 9999}),
        ("0,31,47\n36,0,0\n41,29,0", {"missing": 0}),
        ("0,36,41\n31,0,29\n47,,0", {"rows": "to"}),
        ('{"A": {"b": 31, "C": 47}, "b": {"A": 36}, "C": {"A": 41, "b": 29}}', {}),
        (
            '{"A": {"b": {"weight": 31}, "C": {"weight": 47}}, "b": {"A": {"weight": 36}}, '
            '"C": {"A": {"weight": 41}, "b": {"weight": 29}}}',
            {},
        ),
    ],
    ids=shortened,
)
def test_every_form_of_a_directed_matrix(data, hints):
    problem = parse(data, **hints)
    assert (costs(problem), problem.warnings) == (DIRECTED, [])


def features(names):
    points = [{"type": "Point", "coordinates": [lon, lat, 3]} for lat, lon in PLACES]
    return [
        {"type": "Feature", "geometry": p, "properties": {"name": n}}
        for p, n in zip(points, names, strict=True)
    ]


def gpx(tag):
    points = [
        f'<{tag} lat="{lat}" lon="{lon}"><name>{name}</name></{tag}>'
        for (lat, lon), name in zip(PLACES, "abc", strict=True)
    ]
    body = "".join(points) if tag == "wpt" else f"<trk><trkseg>{''.join(points)}</trkseg></trk>"
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/0">{body}</gpx>'


@pytest.mark.parametrize(
    ("data", "hints"),
    [
        ("ShopName,GPSLon,GPSLat\na,5.1,52.1\nb,4.9,52.35\nc,4.48,51.92", {}),
        ("city,shop_id,lat,lon\nx,a,52.1,5.1\nx,b,52.35,4.9\ny,c,51.92,4.48", {}),
        ("p,q,r\n5.1,a,52.1\n4.9,b,52.35\n4.48,c,51.92", {"columns": "lon=p,lat=r,id=q"}),
        ("name,x,y\na,5.1,52.1\nb,4.9,52.35\nc,4.48,51.92", {"columns": "latitude=y,longitude=x"}),
        ("a 52.1 5.1\nb 52.35 4.9\nc 51.92 4.48", {"metric": "great-circle"}),
        ('a,"52.1, 5.1"\nb,"52.35,4.9"\nc,"(51.92, 4.48)"', {}),
        ("name;geom\na;POINT (5.1 52.1)\nb;POINT(4.9 52.35)\nc;POINT (4.48 51.92)", {}),
        ('name,"lng,lat"\na,"5.1,52.1"\nb,"4.9,52.35"\nc,"4.48,51.92"', {}),
        ("name,lat,lon,service\na,52.1,5.1,no\nb,52.35,4.9,no\nc,51.92,4.48,yes\nTotal,,,", {}),
        (json.dumps({"type": "FeatureCollection", "features": features("abc")}), {}),
        (json.dumps(features("abc")), {}),
        (
            json.dumps({n: {"lat": p[0], "lon": p[1]} for n, p in zip("abc", PLACES, strict=True)}),
            {},
        ),
        (
            json.dumps(
                {
                    "name": "x",
                    "stops": [
                        {"id": n, "at": {"lat": p[0], "lng": p[1]}}
                        for n, p in zip("abc", PLACES, strict=True)
                    ],
                }
            ),
            {},
        ),
        (pd.DataFrame(PLACES, columns=["lat", "lon"]).assign(name=list("abc")).to_json(), {}),
        (gpx("wpt"), {}),
        (gpx("trkpt"), {}),
    ],
    ids=shortened,
)
def test_every_form_of_three_places(data, hints):
    problem = parse(data, **hints)
    assert (problem.points.tolist(), problem.metric) == (PLACES, "great-circle")
    assert (list(problem.labels), problem.warnings) == (list("abc"), [])


@pytest.mark.parametrize(
    ("metric", "distance"), [("euclidean", 0.5), ("manhattan", 0.7), ("chebyshev", 0.4)]
)
def test_unrounded_metrics(metric, distance):
    tsplib = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0.3 0.4"
    for data in (
        tsplib,
        "Ref,PosX,PosY\nR1,0,0\nC1,0.3mm,0.4mm",
        '{"points": [[0, 0], [0.3, 0.4]]}',
    ):
        assert costs(parse(data, metric=metric))[0][1] == pytest.approx(distance)


@pytest.mark.parametrize("metric", ["manhattan", "chebyshev", "geom"])
@pytest.mark.slow
def test_the_kernels_know_the_metrics_too(metric):
    problem = tourq.Problem(points=np.random.default_rng(0).uniform(0, 9, (1100, 2)), metric=metric)
    result = tourq.solve(problem, target_gap=0.03)
    assert result.lower_bound < result.cost < 1.04 * result.lower_bound


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("name,x,y", "line 1: there is no row below this header"),
        ("from,to,cost\n", "line 1: there is no row below this header"),
        ("a,b,c", "line 1: there is no row of numbers"),
        ("[]", "the list of costs is empty"),
        (",a,b\na,near,far\nb,far,near", "line 2: 'near' is not a number"),
        ("shop,street\nAsh,High St\nElm,Low St", "no heading names coordinates"),
        ("shop,p,q\nA,1,2\nB,3,4\nC,5,6\nD,7,8", "columns='x=…,y=…'"),
        (",a,b,c\na,0,3 km,4 km\nb,500 m,0,2 km\nc,1 km,1 km,0", "line 3: '500 m' does not fit"),
        (",a,b,c\na,0,0:31,0:47\nb,36,0,0:10\nc,0:41,0:29,0", "line 3: '36' does not fit"),
        ('[{"name": "a", "town": "x"}]', "no key names coordinates"),
        ('[{"x": 1, "y": 2}, {"x": 1}]', "record 2: the y is empty"),
        ('{"type": "FeatureCollection", "features": []}', "no points"),
        ('{"status": "REQUEST_DENIED", "error_message": "no key", "rows": []}', "REQUEST_DENIED"),
        ('{"error_code": 154, "error": "too far", "status_code": 400}', "too far"),
        (json.dumps(REPLIES[0] | {"destinations": LOCATIONS[::-1]}), "the same places"),
        (json.dumps(REPLIES[-1][:3]), r"no cost for 0 → 1 \(it is absent"),
        ("<?xml version='1.0'?><kml/>", "root <kml>"),
        ("<gpx>\n<wpt></gpx>", "line 2: invalid XML"),
        ("<!DOCTYPE gpx [<!ENTITY a 'b'>]><gpx/>", "entities"),
    ],
    ids=shortened,
)
def test_an_error_names_the_true_cause(data, message):
    with pytest.raises(tourq.InputError, match=message):
        parse(data)


def test_a_column_that_is_named_must_exist():
    with pytest.raises(tourq.InputError, match="no column is named 'north'; line 1 has 'name'"):
        parse("name,p,q\na,1,2", columns="x=p,y=north")
    with pytest.raises(tourq.InputError, match="no column is named 'shop'"):
        parse("name,x,y\na,1,2\nb,3,4", columns="name=shop")
    with pytest.raises(tourq.InputError, match=r"no role 'colour'.* are name, x"):
        parse("name,x,y\na,1,2", columns="colour=name")


def as_csv(matrix):
    return "\n".join(",".join(map(str, row)) for row in np.asarray(matrix).tolist())


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 10, 15, 20], [10, 0, 35, 25], [15, 35, 0, 30], [20, 25, 30, 0]],
        abs(np.arange(7) - np.arange(7)[:, None]),
        random_matrix(30, low=0, high=99) * (1 - np.eye(30, dtype=int)),
        random_matrix(9, low=-50, high=50) * (1 - np.eye(9, dtype=int)),
        np.array(SYMMETRIC)[np.ix_([0, 1, 1, 2, 3], [0, 1, 1, 2, 3])],
    ],
    ids=["textbook", "on a line", "a few zeros", "any sign", "two stops at one place"],
)
def test_a_clean_matrix_keeps_its_reading_and_gets_no_warning(matrix):
    problem = parse(as_csv(matrix))
    assert (costs(problem), problem.warnings) == (np.asarray(matrix).tolist(), [])


@pytest.mark.parametrize("kind", KINDS)
def test_generated_files_get_no_warning(kind):
    assert parse(cli("generate", kind, "-n", 12).stdout).warnings == []


def test_the_examples_get_no_warning():
    beside = {name: ROOT / f"examples/{name}.csv" for name in ("stops", "vans", "changeovers")}
    options = {
        "visits": {"speed": 30},
        "day": {"speed": 30, "vehicles": beside["vans"]},
        "orders": {"changeovers": beside["changeovers"], "due_by": "end"},
    }
    for path in set(ROOT.glob("examples/*.[cj]s*")) - set(beside.values()):
        assert tourq.read(path, **options.get(path.stem, {})).warnings == []
