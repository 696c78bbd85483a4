"""What `make demo` runs: start the whole service, level the examples on it, and stop it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LEVELWISE = [sys.executable, "-m", "levelwise"]
EXAMPLES = os.path.relpath(Path(__file__).parent)
WRITE = ["--out=out", "--format=json,xlsx,html"]
POOL = "labourers=12,electricians=5,fitters=9,crane=1"


def main() -> None:
    with tempfile.TemporaryDirectory() as state:
        # A stack of its own, whatever else runs on this machine.
        for name in [name for name in os.environ if name.startswith("LEVELWISE_")]:
            del os.environ[name]
        os.environ["LEVELWISE_STATE"] = state
        with subprocess.Popen([*LEVELWISE, "up", "--port=0", "--flower-port=0"]) as stack:
            try:
                while not Path(state, "env").exists():
                    if stack.poll() is not None:
                        sys.exit(1)
                    time.sleep(0.1)
                portfolio = levelwise(
                    "submit", EXAMPLES, "--start=2027-03-01", capture=True
                ).strip()
                levelwise("results", portfolio, "--wait", *WRITE)
                levelwise("calendar", "--portfolio", portfolio, "--capacity", POOL, *WRITE)
            finally:
                stack.terminate()
    print(
        "\nOpen out/index.html for each project's report, and out/calendar.html for the calendar."
    )


def levelwise(*arguments: str, capture: bool = False) -> str:
    print("\n$ levelwise", *arguments, flush=True)
    done = subprocess.run(
        [*LEVELWISE, *arguments], stdout=subprocess.PIPE if capture else None, text=True
    )
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout


if __name__ == "__main__":
    main()
