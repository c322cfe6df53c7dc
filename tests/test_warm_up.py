import subprocess
import sys
from pathlib import Path


def test_warm_up_misses_no_kernel():
    """It shares the cache of the other tests, and so compiles little."""
    check = Path(__file__).with_name("warm_up_check.py")
    done = subprocess.run([sys.executable, check, "--quick"], capture_output=True, text=True)
    assert done.returncode == 0, f"reach these in allokit/warming.py:\n{done.stderr}"
