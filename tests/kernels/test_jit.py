import errno
import os
import subprocess
import sys
from importlib import import_module

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from pooledcli.kernels import jit
from tests.helpers import ROOT


def python(code, **environment):
    options = {"capture_output": True, "text": True, "check": True, "cwd": ROOT}
    return subprocess.run([sys.executable, "-c", code], env=os.environ | environment, **options)


def test_quick_commands_load_no_compiled_code():
    code = """
import sys
from pooledcli.cli.app import app
app(["se", "--delta", "0.3"], standalone_mode=False)
app(["--help"], standalone_mode=False)
print(sorted({"numba", "cvxpy", "matplotlib", "scipy"} & set(sys.modules)))
"""
    assert python(code).stdout.endswith("[]\n")


def test_kernels_work_where_no_folder_is_writable():
    code = """
import numpy as np
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
from pooledcli.kernels.amp import messages
print(messages.mean_square_distance(np.ones((2, 1)), np.zeros((2, 1))))
print(messages.mean_square_distance.stats.cache_path)
"""
    assert python(code).stdout.split() == ["1.0", "None"]


def test_fresh_and_cached_kernels_give_the_same_bits(tmp_path):
    code = """
import numpy as np
from pooledcli.estimators.amp.estimator import Amp
from pooledcli.estimators.base import Context
from pooledcli.model.problem import Problem
from pooledcli.model.settings import make_model
data = Problem(make_model(pi=[0.2, 0.3, 0.5]), 200, 60).draw(0).observations
print(Amp()(data, Context(np.random.default_rng(0))).probabilities[:5].tolist())
"""
    fresh = python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout
    assert any(tmp_path.rglob("*.nbc"))
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == fresh


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """A tiny kernel as a new process would have it, with its cache in `tmp_path`."""
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        sys.modules.pop("tiny", None)
        return jit._compile(import_module("tiny").double)

    return make


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:200] + bytes(200) + content[400:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_file_is_replaced(fresh_kernel, tmp_path, files, damage):
    fresh_kernel()(1)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    compiled, loaded = fresh_kernel(), fresh_kernel()
    assert (compiled(2), loaded(2)) == (4, 4)
    assert (len(compiled.stats.cache_hits), len(loaded.stats.cache_hits)) == (0, 1)


def test_a_failed_cache_write_costs_only_time(fresh_kernel, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", disk_full)
    assert fresh_kernel()(2) == 4


def test_a_half_written_cache_never_gives_the_code_for_other_types(
    fresh_kernel, tmp_path, monkeypatch
):
    fresh_kernel()(1)
    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", disk_full)
    assert fresh_kernel()(0.25) == fresh_kernel()(0.25) == 0.5
