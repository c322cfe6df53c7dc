"""The last step of asv's uninstall: remove the package folders from the running environment.

pip leaves the files that it did not install, Numba's cache among them, and the next commit
could then be timed on this commit's kernels.
"""

import shutil
import sysconfig
from pathlib import Path


def purge(site_packages: Path) -> None:
    for package in ("allokit", "allokit_lab"):
        if (site_packages / package).exists():
            shutil.rmtree(site_packages / package)


if __name__ == "__main__":
    purge(Path(sysconfig.get_path("purelib")))
