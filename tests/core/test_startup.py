"""Loading faster leaves the caller's Python as it was. Each test needs a fresh process."""

import subprocess
import sys


def printed(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout


def test_numpy_is_whole_and_garbage_is_still_collected():
    program = """
import gc, sys, cadastre
cadastre.build
print(gc.isenabled(), gc.get_freeze_count(), "numpy.f2py" in sys.modules, "numba" in sys.modules)
import numpy, scipy.signal
print(numpy.fft is sys.modules["numpy.fft"], numpy.testing is sys.modules["numpy.testing"])
print(scipy.signal.fftconvolve([1, 2], [1, 1]).round(), scipy.signal.hilbert([1.0, 0.0]).real)
"""
    assert printed(program).splitlines() == ["True 0 False False", "True True", "[1. 3. 2.] [1. 0.]"]


def test_the_callers_frozen_objects_stay_frozen():
    program = "import gc, cadastre; gc.freeze(); cadastre.build; print(gc.get_freeze_count() > 0)"
    assert printed(program) == "True\n"
