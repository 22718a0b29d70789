"""Installs a system package, or tells the user the one command that does."""

import os
import shutil
import subprocess
import sys

_INSTALL = {
    "apt-get": "apt-get update -qq && apt-get install -y -qq {}",
    "dnf": "dnf install -y {}",
    "zypper": "zypper --non-interactive install {}",
    "pacman": "pacman -S --needed --noconfirm {}",
    "apk": "apk add {}",
    "brew": "brew install {}",
}


def install(what: str, packages: dict[str, str]) -> None:
    """Install `packages`, given for each package manager, without ever asking for a password."""
    manager = next((name for name in packages if shutil.which(name)), None)
    if manager is None:
        sys.exit(f"riskcore needs {what}. Install it, then run make again.")
    command = _INSTALL[manager].format(packages[manager])
    if manager != "brew" and os.geteuid() != 0:
        command = f"sudo sh -c '{command}'"
        probe = subprocess.run("sudo -n true", shell=True, capture_output=True)
        if probe.returncode:
            sys.exit(f"riskcore needs {what}. Run this, then run make again:\n\n    {command}\n")
    print(f"Installing {what}: {command}", flush=True)
    quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    if subprocess.run(command, shell=True, env=quiet).returncode:
        sys.exit(f"Could not install {what}. Correct the fault above, then run make again.")
