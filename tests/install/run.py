"""Installs Gridbit in each way that the manual offers, and runs it far from the checkout.

    python tests/install/run.py

It needs git, and leaves the wheel in target/install/dist. The builds are not optimised, and share their dependencies,
so that they take minutes.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target/install"
VENDOR = WORK / "vendor"
LICENCES = {"LICENSE-MIT", "LICENSE-APACHE"}
ENVIRONMENT = os.environ | {
    "CARGO_HOME": str(WORK / "home"),
    "CARGO_TARGET_DIR": str(WORK),
    "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
    "PIP_CACHE_DIR": str(WORK / "pip"),
}


def call(*command, cwd, env=ENVIRONMENT):
    print("$", *command, flush=True)
    return subprocess.run(command, cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout


def commit_a_copy(repository):
    """Of the working tree, so that changes are tested before they are committed."""
    for name in call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if name and (ROOT / name).exists():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name, follow_symlinks=False)
    call("git", "init", "--quiet", cwd=repository)
    call("git", "add", ".", cwd=repository)
    call("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "copy", cwd=repository)


def make_registry(repository):
    """A folder that stands in for the public registry, with all dependencies and the packaged crates."""
    call("cargo", "vendor", "--quiet", "--locked", "--respect-source-config", VENDOR, cwd=ROOT, env=os.environ)
    shutil.rmtree(WORK / "package", ignore_errors=True)
    package = ["cargo", "package", "--quiet", "--locked", "--no-verify", "--target-dir", WORK]
    call(*package, cwd=repository, env=os.environ)
    for crate in (WORK / "package").glob("*.crate"):
        with tarfile.open(crate) as archive:
            archive.extractall(VENDOR, filter="data")
        assert {path.name for path in (VENDOR / crate.stem).iterdir()} >= LICENCES, crate
        checksum = {"files": {}, "package": hashlib.sha256(crate.read_bytes()).hexdigest()}
        (VENDOR / crate.stem / ".cargo-checksum.json").write_text(json.dumps(checksum))
    # Cargo takes a registry's crate as unchanged for as long as its version is.
    for fingerprint in (WORK / "release/.fingerprint").glob("gridbit*"):
        shutil.rmtree(fingerprint)
    (WORK / "home").mkdir(exist_ok=True)
    config = f"[source.crates-io]\nreplace-with = 'vendor'\n[source.vendor]\ndirectory = '{VENDOR}'\n"
    (WORK / "home/config.toml").write_text(config)


def try_out(installation):
    gridbit = installation / "bin/gridbit"
    with tempfile.TemporaryDirectory() as folder:
        call(gridbit, "new", "zones", cwd=folder)
        assert call(gridbit, "run", "zones.ron", "--out", "results", cwd=folder).startswith("PASS")
        assert "A price for each limit" in Path(folder, "results/report.html").read_text()
        if (installation / "bin/python").exists():
            program = "import gridbit; print(gridbit.run('zones.ron').summary['users'])"
            assert call(installation / "bin/python", "-c", program, cwd=folder) == "38\n"


def cargo_install(installation, *source):
    call("cargo", "install", "--quiet", "--locked", "--root", installation, *source, cwd=installation.parent)
    return installation


def pip_install(installation, source):
    call(sys.executable, "-m", "venv", installation, cwd=installation.parent)
    call(installation / "bin/pip", "install", "--quiet", source, cwd=installation)
    return installation


def build_wheel(source):
    shutil.rmtree(WORK / "dist", ignore_errors=True)
    call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", WORK / "dist", source, cwd=WORK)
    (wheel,) = (WORK / "dist").glob("*-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {Path(name).name for name in archive.namelist()} >= LICENCES | {"py.typed", "_native.pyi"}
    return wheel


def main(scratch):
    repository = scratch / "gridbit"
    commit_a_copy(repository)
    make_registry(repository)
    # With the commit named, pip compiles the package once and keeps the wheel.
    url, commit = repository.as_uri(), call("git", "rev-parse", "HEAD", cwd=repository).strip()
    package = f"git+{url}@{commit}#subdirectory=python"
    installations = [
        pip_install(scratch / "pip-from-git", package),
        pip_install(scratch / "from-wheel", build_wheel(package)),
        cargo_install(scratch / "from-git", "--git", url, "gridbit"),
        cargo_install(scratch / "from-crates", "gridbit"),
    ]
    shutil.rmtree(repository)
    for installation in installations:
        try_out(installation)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
