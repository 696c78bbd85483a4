"""What `make demo` runs: start the whole service, level the examples on it, and stop it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LEVELWISE = [sys.executable, "-m", "levelwise"]
EXAMPLES = os.path.relpath(Path(__file__).parent)
OUT = Path("out")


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
                levelwise("submit", EXAMPLES, "--wait", "--out", OUT, "--format", "json,xlsx,html")
            finally:
                stack.terminate()
    print(f"\nOpen {OUT / 'index.html'} in a browser to see the reports.")


def levelwise(*arguments: str | Path) -> None:
    print("\n$ levelwise", *arguments, flush=True)
    if status := subprocess.call([*LEVELWISE, *arguments]):
        sys.exit(status)


if __name__ == "__main__":
    main()
