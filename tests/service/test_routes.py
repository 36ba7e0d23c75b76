import pytest
from prometheus_client.parser import text_string_to_metric_families

from gdbplug.database.annotations.status import read_status
from gdbplug.service.metrics import Metrics
from gdbplug.service.routes import create_app
from tests.support.annotated import change, checked, populate


def client(database=None, token=None, metrics=None):
    return create_app(
        database, "here", metrics or Metrics(), token, lambda: True, lambda: False
    ).test_client()


def test_a_token_guards_all_but_the_probes():
    guarded = client(token="s3cret")
    for path in ("/", "/metrics", "/rules", "/findings", "/runs"):
        assert guarded.get(path).status_code == 401
        assert guarded.get(path, headers={"Authorization": "Bearer wröng"}).status_code == 401
    assert guarded.get("/metrics", headers={"Authorization": "Bearer s3cret"}).status_code == 200
    assert guarded.get("/metrics", auth=("anyone", "s3cret")).status_code == 200
    assert [guarded.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]


@pytest.mark.parametrize(
    ("host", "code"), [("127.0.0.1:7690", 200), ("[::1]:7690", 200), ("[::1]", 200), ("other.test", 403)]
)
def test_without_a_token_only_loopback_names_are_answered(host, code):
    assert client().get("/metrics", headers={"Host": host}).status_code == code


def test_bad_requests_get_json_errors():
    for path in (
        "/findings?limit=-1",
        "/findings?status=new",
        "/runs?limit=99999999999999999999",
        "/rules?status=",
    ):
        response = client().get(path)
        assert (response.status_code, "must be" in response.json["error"]) == (400, True)
    assert (client().post("/rules").status_code, client().get("/nothing").status_code) == (405, 404)


def test_json_and_metrics_show_what_is_stored(database):
    populate(database)
    change(database, "p1", "p2", "p3", age=1)
    run = checked(database)
    metrics = Metrics()
    metrics.status = read_status(database)
    reader = client(database, metrics=metrics)
    pages = [reader.get(f"/findings?rule=adults&limit=2&offset={offset}").json for offset in (0, 2)]
    assert [(len(page["findings"]), page["total"]) for page in pages] == [(2, 3), (1, 3)]
    assert reader.get("/findings?rule=nothing").status_code == 404
    assert reader.get("/rules?status=accepted").json["rules"][0]["violations"] == 3
    assert reader.get("/runs").json["runs"] == [run.to_json()]
    families = text_string_to_metric_families(reader.get("/metrics").text)
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert (values["gdbplug_violations"], values["gdbplug_open_findings"]) == (3, 3)
    assert values["gdbplug_last_success_timestamp_seconds"] == pytest.approx(
        run.finished_at.timestamp(), abs=1
    )
