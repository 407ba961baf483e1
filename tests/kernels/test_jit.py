import os
import subprocess
import sys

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
from pooledcli.kernels import messages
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
