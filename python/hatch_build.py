"""Builds the program into the wheel. GOOS and GOARCH choose another platform than this one."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

REPOSITORY = Path(__file__).resolve().parents[1]

# The program is static, so it runs with any C library. Go 1.26 needs macOS 12.
PLATFORM_TAGS = {
    ("linux", "amd64"): "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    ("linux", "arm64"): "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    ("darwin", "amd64"): "macosx_12_0_x86_64",
    ("darwin", "arm64"): "macosx_12_0_arm64",
}


def ask_git(*arguments: str) -> str:
    """Returns nothing if there is no git, or no history."""
    if not shutil.which("git") or not (REPOSITORY / ".git").exists():
        return ""
    return subprocess.run(["git", *arguments], cwd=REPOSITORY, capture_output=True, text=True).stdout.strip()


def package_version() -> str:
    """Follows the last tag such as v1.2.3, and rises with each commit, so that pip sees a newer one as newer."""
    described = ask_git("describe", "--tags", "--long", "--match", "v[0-9]*")
    if tagged := re.fullmatch(r"v(\d+(?:\.\d+)*)-(\d+)-(g\w+)", described):
        tag, commits, commit = tagged.groups()
        return tag if commits == "0" else f"{tag}.post{commits}+{commit}"
    if commits := ask_git("rev-list", "--count", "HEAD"):
        return f"0.0.0.post{commits}+g{ask_git('rev-parse', '--short', 'HEAD')}"
    return "0.0.0"


def target() -> tuple[str, str]:
    machine = {"x86_64": "amd64", "aarch64": "arm64"}.get(platform.machine(), platform.machine())
    return os.environ.get("GOOS") or sys.platform, os.environ.get("GOARCH") or machine


def build_program(path: Path) -> None:
    system, processor = target()
    if (system, processor) not in PLATFORM_TAGS:
        raise RuntimeError(f"cliqueflow runs on Linux and macOS with amd64 or arm64, and not on {system} with {processor}")
    if not (REPOSITORY / "go.mod").exists():
        raise RuntimeError("the package is built within a clone of the whole repository, as it needs the Go code")
    if not shutil.which("go"):
        raise RuntimeError("to build cliqueflow takes Go on the PATH; a wheel from `make dist` installs without it")
    version = ask_git("describe", "--tags", "--always", "--dirty") or "devel"
    command = ["go", "build", "-trimpath", "-ldflags", f"-s -w -X main.version={version}", "-o", str(path), "./cmd/cliqueflow"]
    settings = {"CGO_ENABLED": "0", "GOOS": system, "GOARCH": processor}
    subprocess.run(command, cwd=REPOSITORY, env=os.environ | settings, check=True)


class ProgramHook(BuildHookInterface):  # type: ignore[misc]  # The checker has no hatchling.
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        program = Path(self.folder.name) / "cliqueflow"
        build_program(program)
        build_data["shared_scripts"][str(program)] = "cliqueflow"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{PLATFORM_TAGS[target()]}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
