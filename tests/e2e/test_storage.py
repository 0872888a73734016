import hashlib
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import boto3
import pytest
from moto.s3.models import s3_backends

from flows._inputs.pull import pull
from flows.errors import BusyError, ConflictError, TransientError
from flows.storage import open_store
from flows.storage.lease import KEY, Lease
from flows.storage.probe import prove_conditional_writes
from forecasting.data.reading import read_sales
from forecasting.errors import DataError, HemcastError, UsageError
from tests.e2e.proxy import FaultyProxy, first, ignoring_conditions
from tests.e2e.servers import new_bucket

pytestmark = pytest.mark.xdist_group("up")
# The other tests fill moto directly, or change signed headers on their way.
both_stores = pytest.mark.parametrize("s3_endpoint", ["s3_server", "seaweed_server"], indirect=True)


@pytest.fixture(params=["folder", "s3_server", "seaweed_server"])
def store(request, tmp_path, monkeypatch):
    if request.param == "folder":
        return open_store(tmp_path / "out")
    return open_store(new_bucket(request.getfixturevalue(request.param), monkeypatch) + "/out")


@pytest.fixture
def proxy(bucket, s3_endpoint, monkeypatch):
    with FaultyProxy(s3_endpoint) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL_S3", proxy.url)
        yield proxy


def test_objects_are_written_listed_and_deleted_by_key(store):
    keys = ["runs/Black/White", "runs/네이비 +.csv", "runs2/x"]
    for key in keys:
        store.write(key, key.encode())
    assert store.list("runs/") == keys[:2]
    assert [store.read(key).decode() for key in keys] == keys
    store.delete(keys[0])
    store.delete("never/there")
    assert store.list() == keys[1:]
    assert not store.exists(keys[0])
    with pytest.raises(FileNotFoundError):
        store.read(keys[0])


def test_a_conditional_write_loses_to_any_write_since_its_read(store):
    version = store.write_if("pointer", b"one", None)
    assert store.read_versioned("pointer") == (b"one", version)
    with pytest.raises(ConflictError):
        store.write_if("pointer", b"two", None)
    store.write_if("pointer", b"two", version)
    with pytest.raises(ConflictError):
        store.write_if("pointer", b"three", version)
    assert store.read("pointer") == b"two"


def test_one_of_many_conditional_writers_to_a_folder_wins(tmp_path):
    version = open_store(tmp_path).write_if("pointer", b"start", None)

    def wins(number):
        try:
            return bool(open_store(tmp_path).write_if("pointer", b"%d" % number, version))
        except ConflictError:
            return False

    with ThreadPoolExecutor(8) as threads:
        assert sum(threads.map(wins, range(8))) == 1


def test_a_second_holder_is_told_who_is_busy_and_gets_in_afterwards(store):
    with store.lock().holding(0), pytest.raises(BusyError, match="Another run is still using"), store.lock().holding(0):
        pass
    with store.lock().holding(0) as lock:
        assert lock.held()


def test_a_killed_holder_locks_nobody_out(store):
    code = "import sys, flows.storage as s; lock = s.open_store(sys.argv[1]).lock(); print(lock.try_acquire()); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", code, store.location], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"True"
        assert not store.lock().try_acquire()
        holder.kill()
    with store.lock().holding(0) as lock:
        assert lock.held()


@both_stores
def test_a_lease_of_another_machine_is_taken_over_only_after_a_silent_term(bucket):
    store = open_store(bucket)
    waiter = Lease(store, term=0.2)
    for beat in range(3):
        store.write(KEY, json.dumps({"token": "theirs", "machine": "elsewhere", "pid": 1, "renewed": beat}).encode())
        assert not waiter.try_acquire()
        time.sleep(0.25)
    assert waiter.try_acquire()
    waiter.release()
    assert not store.exists(KEY)


@both_stores
def test_a_holder_that_was_taken_over_knows_it_and_leaves_the_new_lease_alone(bucket):
    store = open_store(bucket)
    with store.lock().holding(0) as lease:
        store.write(KEY, b'{"token": "theirs"}')
        assert not lease.held()
    assert store.exists(KEY)


@both_stores
def test_a_conditional_write_whose_answer_was_lost_is_no_conflict(bucket, proxy):
    proxy.after = first(1, "PUT", "pointer")
    store = open_store(bucket)
    assert store.write_if("pointer", b"one", None) == store.read_versioned("pointer")[1]
    assert proxy.refused == 1


@both_stores
def test_503_is_transient_and_a_missing_bucket_is_not(bucket, proxy, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    with pytest.raises(HemcastError, match="no bucket 'absent'") as caught:
        open_store("s3://absent").read("x")
    assert not isinstance(caught.value, TransientError)
    proxy.before = lambda method, path: True
    with pytest.raises(TransientError, match="503"):
        open_store(bucket).write("x", b"")


@both_stores
def test_a_report_is_stored_so_that_a_browser_shows_it(bucket):
    open_store(bucket).write("report.html", b"<p>")
    head = boto3.Session().client("s3").head_object(Bucket=bucket.removeprefix("s3://"), Key="report.html")
    assert head["ContentType"] == "text/html; charset=utf-8"


def test_a_prefix_with_more_than_1000_objects_is_read_whole(bucket, tmp_path):
    backend = s3_backends["123456789012"]["aws"]  # filled directly, which saves a thousand requests
    for number in range(1003):
        backend.put_object(bucket.removeprefix("s3://"), f"sales/{number}.csv", b"%d" % number)
    export = pull(f"{bucket}/sales", tmp_path)
    assert sorted(int(path.read_text()) for path in export.path.iterdir()) == list(range(1003))


@both_stores
def test_the_newer_object_wins_whatever_its_name(bucket, tmp_path):
    store = open_store(bucket)
    store.write("sales/b.csv", b"sku,week,units\nx,2024-01-01,1\nx,2024-01-08,2\n")
    time.sleep(1.1)  # S3 keeps times to the second
    store.write("sales/a.csv", b"sku,week,units\nx,2024-01-01,1\nx,2024-01-08,9\n")
    assert read_sales(pull(f"{bucket}/sales/", tmp_path).path).units.tolist() == [[1, 9]]


def test_a_prefix_leaves_out_its_neighbours_the_destination_and_keys_that_climb(bucket, tmp_path):
    store = open_store(bucket)
    for key in ("sales/a.csv", "sales-old/b.csv", "sales/out/latest/forecast.csv", "sales/x/../../../c.csv"):
        store.write(key, b"")
    pull(f"{bucket}/sales", tmp_path / "here" / "pulled", apart_from=f"{bucket}/sales/out")
    assert [path.name for path in tmp_path.rglob("*.csv")] == ["a.csv"]


@both_stores
def test_one_object_keeps_its_name_and_has_the_checksum_of_its_bytes(bucket, tmp_path):
    open_store(bucket).write("in/sales.csv", b"data")
    export = pull(f"{bucket}/in/sales.csv", tmp_path)
    assert (export.path.name, export.checksum()) == ("sales.csv", hashlib.sha256(b"data").hexdigest())
    with pytest.raises(UsageError, match="no object at or under"):
        pull(f"{bucket}/in/other.csv", tmp_path)


@both_stores
def test_an_export_past_the_limit_is_refused_before_it_is_downloaded(bucket, tmp_path, monkeypatch):
    open_store(bucket).write("sales.csv", b"12345")
    monkeypatch.setattr("flows._inputs.pull.MAX_BYTES", 4)
    with pytest.raises(DataError, match="limit"):
        pull(f"{bucket}/sales.csv", tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_proof_of_conditional_writes_passes_and_leaves_no_object(store):
    prove_conditional_writes(store)
    assert store.list() == []


def test_a_store_that_ignores_conditions_fails_the_proof(bucket, proxy):
    proxy.rewrite = ignoring_conditions
    with pytest.raises(HemcastError, match="ignores If-None-Match"):
        prove_conditional_writes(open_store(bucket))
    assert open_store(bucket).list() == []


def test_a_store_that_refuses_quoted_etags_is_locked_written_and_freed(bucket, proxy):
    def like_ceph(headers):
        if etag := headers.get("If-Match"):
            return headers | {"If-Match": '"another"' if '"' in etag else f'"{etag}"'}
        return headers

    proxy.rewrite = like_ceph
    prove_conditional_writes(open_store(bucket))
    store = open_store(bucket)
    with store.lock().holding(0) as lease:
        assert lease.held()
    assert store.list() == []


@both_stores
def test_a_409_does_not_end_the_lease(bucket, proxy):
    with open_store(bucket).lock().holding(0) as lease:
        proxy.refusal = (409, "ConditionalRequestConflict", "Overlap.")
        proxy.before = first(2, "PUT", KEY)
        assert lease.held() and proxy.refused == 2


@pytest.mark.parametrize(
    ("refusal", "advice"),
    [
        ((403, "InvalidObjectState", "Not valid for the storage class"), "archived"),
        ((403, "RequestTimeTooSkewed", "The difference is too large"), "clock"),
        ((403, "AccessDenied", "Not allowed to perform kms:Decrypt"), "key that encrypts"),
        ((400, "InvalidArgument", "Unsupported header x-amz-checksum-crc32"), "when_required"),
        ((403, "AccessDenied", "Access Denied"), "credentials"),
    ],
)
def test_a_refusal_names_the_object_what_s3_said_and_what_to_do(bucket, proxy, tmp_path, refusal, advice):
    open_store(bucket).write("sales/2019.csv", b"old")
    proxy.refusal = refusal
    proxy.before = first(9, "GET", "2019.csv")
    with pytest.raises(HemcastError, match=f"sales/2019.csv: {refusal[2]}. .*{advice}"):
        pull(f"{bucket}/sales/", tmp_path)


def test_a_custom_endpoint_gets_no_checksum_headers(bucket, proxy):
    sent = []
    proxy.rewrite = lambda headers: sent.extend(headers) or headers
    open_store(bucket).write("x", b"data")
    assert open_store(bucket).read("x") == b"data"
    assert sent and not [name for name in sent if "checksum" in name.lower()]


def test_empty_objects_that_mark_folders_are_passed_over(bucket, tmp_path):
    for key, data in {"sales": b"", "sales/2024": b"", "sales/2024/a.csv": b"data"}.items():
        open_store(bucket).write(key, data)
    assert (pull(f"{bucket}/sales", tmp_path).path / "2024" / "a.csv").read_bytes() == b"data"


def test_an_endpoint_with_no_scheme_is_a_usage_error(bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", "127.0.0.1:9000")
    with pytest.raises(UsageError, match="AWS_ENDPOINT_URL in full"):
        open_store(bucket)


@both_stores
def test_a_large_object_is_sent_in_parts(bucket, monkeypatch):
    monkeypatch.setattr("flows.storage.s3._PART_BYTES", 5 * 2**20)
    data = bytes(range(256)) * 6 * 2**12
    open_store(bucket).write("large", data)
    stored, etag = open_store(bucket).read_versioned("large")
    assert stored == data and etag.endswith('-2"')


@pytest.mark.parametrize("s3_endpoint", ["seaweed_server"], indirect=True)
def test_a_wrong_secret_is_named_and_not_retried(bucket, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
    with pytest.raises(HemcastError, match=r"SignatureDoesNotMatch.*Check the credentials") as caught:
        open_store(bucket).read("x")
    assert not isinstance(caught.value, TransientError)
