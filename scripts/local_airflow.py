"""Starts a local Airflow that listens on loopback only, which `airflow standalone` does not.

    python scripts/local_airflow.py [PORT]

It reports on the last month of the demo's site.
"""

import json
import os
import secrets
import signal
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

ROOT = Path(__file__).resolve().parent.parent
NO_LOG_SERVER = "--skip-serve-logs"  # the log server would listen on every interface


class LocalAirflow:
    """Airflow's services, which run for a `with` block. `settings` are environment variables."""

    def __init__(self, home: Path, port: int, settings: dict[str, str]) -> None:
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
        self.home, self.address, self.port = home, f"http://127.0.0.1:{port}", port
        self.services: dict[str, subprocess.Popen[bytes]] = {}
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__CORE__PARALLELISM": "2",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.address}/execution/",
            "AIRFLOW__API__BASE_URL": self.address,
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(32),
            **settings,
        }

    def __enter__(self) -> Self:
        self.command("db", "migrate")
        self.command("pools", "set", "riskcore_historian", "2", "Reads of the historian")
        self.command("dags", "reserialize")
        try:
            self.start("api", "api-server", "--host", "127.0.0.1", "--port", str(self.port))
            self.start("dags", "dag-processor")
            self.wait(self._answers, "the API server", 180)
            self.start("scheduler", "scheduler", NO_LOG_SERVER)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        for name in list(self.services):
            self.stop(name)

    def command(self, *arguments: str) -> str:
        done = subprocess.run(
            ["airflow", *arguments], env=self.environment, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"airflow {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def start(self, name: str, *arguments: str, **settings: str) -> None:
        with (self.home / f"{name}.log").open("ab") as log:
            self.services[name] = subprocess.Popen(
                ["airflow", *arguments],
                env=self.environment | settings,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def processes(self, name: str) -> list[Any]:
        """Return a service and all that it started, some of which leave its process group."""
        with suppress(psutil.NoSuchProcess):
            service = psutil.Process(self.services[name].pid)
            return [service, *service.children(recursive=True)]
        return []

    def stop(self, name: str, patience: float = 5) -> None:
        processes = self.processes(name)
        if patience:
            self.services[name].terminate()
            psutil.wait_procs(processes, patience)
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.services.pop(name).wait()

    def wait(self, condition: Callable[[], Any], what: str, seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            stopped = [name for name, each in self.services.items() if each.poll() is not None]
            if stopped or time.monotonic() > deadline:
                why = f"'{stopped[0]}' stopped" if stopped else "time ran out"
                raise RuntimeError(f"While waiting for {what}, {why}. The logs are in {self.home}.")
            time.sleep(0.2)
        return found

    def _answers(self) -> bool:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with suppress(OSError), direct.open(f"{self.address}/api/v2/version", timeout=5):
            return True
        return False


def main(port: int) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    home = ROOT / ".airflow"
    last_month = time.strftime("%Y-%m", time.gmtime(time.time() - 86400 * time.gmtime().tm_mday))
    sites = home / f"demo-{last_month}"
    simulate = [sys.executable, "-m", "riskcore", "demo", "--folder", str(sites), "--months", "0"]
    subprocess.run([*simulate, "--until", last_month], check=True)
    settings = {"RISKCORE_SITES": str(sites), "RISKCORE_ARCHIVE": str(home / "reports")}
    print("Starting Airflow, which takes a minute.", flush=True)
    with suppress(KeyboardInterrupt), LocalAirflow(home, port, settings) as airflow:
        airflow.command("dags", "unpause", "riskcore_monthly")
        passwords = json.loads((home / "simple_auth_manager_passwords.json.generated").read_text())
        print(f"Airflow is at {airflow.address}. Sign in as admin with {passwords['admin']}.")
        print(
            f"It is reporting on {last_month} into {home / 'reports'}. Ctrl-C stops it.", flush=True
        )
        airflow.wait(lambda: False, "Ctrl-C", float("inf"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8080)
