from forecasting.models import jobs

uncached_version = jobs.code_version.__wrapped__


def test_the_code_version_follows_the_source_and_the_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_PACKAGE", tmp_path)
    seen = {uncached_version()}
    for name in ("model.py", "weights.safetensors", "notes.txt"):
        (tmp_path / name).write_text(name)
        seen.add(uncached_version())
    assert len(seen) == 3


def test_the_code_version_follows_a_librarys_release_and_not_its_build(monkeypatch):
    def with_torch(release):
        monkeypatch.setattr(jobs, "version", lambda name: release if name == "torch" else "1.0")
        return uncached_version()

    assert with_torch("2.13.0+cpu") == with_torch("2.13.0+cu130") != with_torch("2.14.0+cpu")
