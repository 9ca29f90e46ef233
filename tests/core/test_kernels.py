import subprocess
import sys
import threading
import time

import numba.core.caching
import pytest
import xarray as xr

from cadastre.core import buffers
from cadastre.core.kernels import each_in_threads, in_threads, kernel
from tests.toy import Toy


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def read_only(locator):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", read_only)
    assert kernel(lambda value: 2 * value)(21) == 42


def test_no_thread_or_buffer_outlives_its_use():
    before = set(threading.enumerate())
    assert sum(in_threads(lambda start, stop: stop - start, 100)) == 100
    assert set(threading.enumerate()) <= before
    with buffers.reusing_memory():
        address = buffers.output_array(2_000_000).ctypes.data
        assert buffers._spare
        assert buffers.output_array(2_000_000).ctypes.data == address
    assert not buffers._spare


def test_a_tiny_case_gives_the_same_files_without_starting_numba(tmp_path):
    toy = Toy(tmp_path, [("W", "F", "NOx", 10 / 3), ("E", "F", "NOx", 20), ("E", "C", "NOx", 5 / 7)])
    script = "import sys, cadastre; cadastre.run(*sys.argv[1:]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, toy.write(), tmp_path / "plain"], check=True)
    for name in ("annual.nc", "netcdf/emissions_2021-06-11.nc"):
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "plain" / name), xr.load_dataset(toy.run() / name))


def test_items_come_back_in_order_and_an_error_stops_the_rest(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert each_in_threads(lambda item: item * 2, range(50), 3) == list(range(0, 100, 2))
    done = []

    def work(item):
        time.sleep(0.001)
        done.append(1 / item)

    with pytest.raises(ZeroDivisionError):
        each_in_threads(work, range(5000), 3)
    assert len(done) < 4999
