"""Run the `levelwise` command as a user does."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

LEVELWISE = str(Path(sys.executable).with_name("levelwise"))


def levelwise(*arguments, env=None, cwd=None, status=0):
    done = subprocess.run(
        [LEVELWISE, *map(str, arguments)],
        env=os.environ | (env or {}),
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def documents(done):
    return [json.loads(line) for line in done.stdout.split("\n")[:-1]]


def write_json(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value))
    return path


def eventually(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition} did not come true in {seconds} seconds"
        time.sleep(0.02)
    return value
