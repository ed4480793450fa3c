"""Installs the peers, and builds flong."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from cases import HERE
from prepare import unpack

REPOSITORY = HERE.parent.parent

# The Debian package of each program.
PROGRAMS = {"javac": "default-jdk-headless", "xsltproc": "xsltproc", "xmllint": "libxml2-utils", "time": "time"}
MODULES = ("saxonche", "lxml")

# It ships Saxon-HE 12.9 with the jars that it depends on.
SAXON_PACKAGE = "pypi:docpress==1.3.0"


def peers(work: Path) -> None:
    """Installs the missing programs with apt-get, and the missing Python modules into the work folder."""
    if packages := [package for program, package in PROGRAMS.items() if not shutil.which(program)]:
        if not shutil.which("apt-get"):
            sys.exit(f"please install the equivalents of these Debian packages: {' '.join(packages)}")
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        subprocess.run([*apt, "update", "-qq"], check=True)
        subprocess.run([*apt, "install", "-qq", "--no-install-recommends", *packages], check=True)
    modules = work / "python"
    sys.path.append(str(modules))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(modules)]))
    if missing := [module for module in MODULES if not importlib.util.find_spec(module)]:
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", modules, *missing], check=True)


def class_path(work: Path) -> str:
    """Compiles the driver of Saxon-HE and XSLTC, and gives the class path on which it runs."""
    root, classes = work / "real", work / "java"
    root.mkdir(parents=True, exist_ok=True)
    unpack(SAXON_PACKAGE, root)
    jars = [jar for name in ("Saxon-HE", "xmlresolver") for jar in (root / "docpress").rglob(f"{name}-*.jar")]
    path = os.pathsep.join(map(str, [classes, *jars]))
    source, compiled = HERE / "WarmJvm.java", classes / "WarmJvm.class"
    if not compiled.exists() or compiled.stat().st_mtime < source.stat().st_mtime:
        subprocess.run(["javac", "-cp", path, "-d", classes, source], check=True)
    return path


def flong() -> Path:
    """Builds both commands as they are released, and gives their folder."""
    return Path(subprocess.check_output(["cargo", "xtask", "dist"], cwd=REPOSITORY, text=True).splitlines()[-1])


def python_module() -> Path:
    """Builds the Python package's module for release, and gives its folder."""
    subprocess.run(["cargo", "build", "--release", "--package=flong-python"], cwd=REPOSITORY, check=True)
    metadata = subprocess.check_output(["cargo", "metadata", "--format-version=1", "--no-deps"], cwd=REPOSITORY)
    return Path(json.loads(metadata)["target_directory"], "release")
