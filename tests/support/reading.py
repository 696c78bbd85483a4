"""Read bytes as if they were a file that a user gave."""

import io
import json
import zipfile

from levelwise import Failure, Options
from pipeline.formats.reading import read_source
from pipeline.formats.sources import Unpacker
from tests.support.projects import ROOT

FILES = ROOT / "tests/formats/files"


def entries(content, name="plan", **options):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return [
        e for source in Unpacker().open(name, file) for e in read_source(source, Options(**options))
    ]


def read_one(content, name="plan", **options):
    (entry,) = entries(content, name, **options)
    assert not isinstance(entry, Failure), entry.error
    return entry.project


def refusal(content, name="plan", **options):
    (entry,) = entries(content, name, **options)
    assert isinstance(entry, Failure)
    return entry.error


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, json.dumps(data) if isinstance(data, dict) else data)
    return content.getvalue()
