import os
import sys
import time

from workflow.harness import finish, start

from crs.compute import kernel_cache

KERNELS = """
import sys
from crs.compute.jit import kernel

@kernel
def double(x):
    return 2 * x

print([double(eval(value)) for value in sys.argv[1:]], "compiled", len(double.stats.cache_misses))
"""
VALUES = ["3", "0.25", "1j"]


def call(folder, *values, cache="cache"):
    return start(folder, [sys.executable, "kernels.py", *values], CRS_CACHE=cache)


def test_jobs_compile_into_an_empty_cache_at_once_and_a_damaged_one_mends(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    jobs = [call(tmp_path, value) for value in VALUES]
    assert [finish(job).split()[0] for job in jobs] == ["[6]", "[0.5]", "[2j]"]
    assert finish(call(tmp_path, *VALUES)) == "[6, 0.5, 2j] compiled 0\n"
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert finish(call(tmp_path, "3", "3")) == "[6, 6] compiled 1\n"
    assert finish(call(tmp_path, "3")) == "[6] compiled 0\n"


def test_a_closed_cache_folder_gives_way_to_the_working_folder(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    assert finish(call(tmp_path, "3", cache="kernels.py/cache")) == "[6] compiled 1\n"
    assert list((tmp_path / ".snakemake/crs-kernels").rglob("*.nbc"))


def test_a_change_in_an_imported_file_gives_a_new_folder(tmp_path, monkeypatch):
    def folder_for(version, formula, unrelated):
        package = tmp_path / version
        (package / "rays").mkdir(parents=True)
        monkeypatch.setattr(kernel_cache, "PACKAGE", package)
        (package / "top.py").write_text("from crs.rays import (\n    middle,\n)")
        (package / "rays/middle.py").write_text("from crs.deep import formula")
        (package / "deep.py").write_text(formula)
        (package / "unrelated.py").write_text(unrelated)
        return kernel_cache.source_hash(package / "top.py")

    assert folder_for("a", "1", "1") == folder_for("b", "1", "2") != folder_for("c", "2", "1")


def test_old_folders_go_but_recent_and_foreign_ones_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "KEPT_FOLDERS", 2)
    ages = {"a" * 16: 0.1, "b" * 16: 0.2, "c" * 16: 0.3, "d" * 16: 5, "my notes": 90}
    for name, days in ages.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (0, time.time() - days * kernel_cache.DAY))
    kernel_cache.prune(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(ages) - {"d" * 16}


def test_jobs_that_save_at_once_without_locks_keep_their_own_code(tmp_path):
    """Each kernel's file is named by its key, and so needs no index."""
    first, second = (kernel_cache._FilesByKey(tmp_path, "double") for _ in range(2))
    first.save(("int",), "for integers")
    second.save(("float",), "for floats")
    assert (second.load(("int",)), first.load(("float",))) == ("for integers", "for floats")
    assert [path.suffix for path in tmp_path.iterdir()] == [".nbc", ".nbc"]


def test_other_code_is_compiled_as_numba_does_it():
    import numba
    from numba.core.codegen import JITCodeLibrary

    from crs.compute.jit import formula

    ours, theirs = formula(lambda x: x + 1), numba.njit(lambda x: x + 1)
    assert numba.njit(lambda x: ours(x))(1) == theirs(1)
    (our_code,), (their_code,) = ([each.library for each in f.overloads.values()] for f in (ours, theirs))
    assert type(their_code) is JITCodeLibrary is not type(our_code)
    assert JITCodeLibrary._finalize_final_module.__module__.startswith("numba")
