"""Recognise a file by its content, read it, and validate each project in it."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline import limits
from pipeline.critical_path import Windows, find_windows
from pipeline.errors import ProjectError, printable
from pipeline.formats import benchmark_files, project_json
from pipeline.formats.draft import Draft
from pipeline.formats.sources import ZIP_MARKS, Source
from pipeline.formats.text import decode
from pipeline.options import Options
from pipeline.project import Project, build_project
from pipeline.result import Failure

_TEXT_READERS = (
    (project_json.recognises, project_json.read),
    (benchmark_files.is_psplib, benchmark_files.read_psplib),
    (benchmark_files.is_patterson, benchmark_files.read_patterson),
)


@dataclass(frozen=True)
class Plan:
    """A project that can be levelled with the options it was read for."""

    project: Project
    source: str
    windows: Windows


def read_source(source: Source, options: Options) -> Iterator[Plan | Failure]:
    """Every project in a file. One that is wrong is a Failure, and does not stop the others."""
    try:
        drafts = _drafts(source)
        limits.require_at_most(limits.PROJECTS, len(drafts), "projects", "split the file")
    except ProjectError as error:
        drafts = [Draft(None, error=error)]
    for number, draft in enumerate(drafts, 1):
        unnamed = source.stem if len(drafts) == 1 else f"{source.stem}-{number}"
        yield admit(draft, source.name, unnamed, options)


def admit(draft: Draft, source: str, unnamed: str, options: Options) -> Plan | Failure:
    """Validate a draft. `unnamed` is what to call the project if it has no name of its own."""
    document, name = draft.document, unnamed
    if isinstance(document, dict):
        document = {**document, "name": document.get("name") or unnamed}
        if isinstance(document["name"], str):
            name = printable(document["name"])[: limits.TEXT]
    try:
        if draft.error:
            raise draft.error
        project = build_project(document)
        return Plan(project, source, find_windows(project, options))
    except ProjectError as error:
        if error.row is not None and draft.places:
            error.place = draft.places[error.row]
        error.place = error.place or draft.place
        return Failure.of(name, source, error.within(source))


def _drafts(source: Source) -> list[Draft]:
    if source.error:
        raise source.error
    if source.content.startswith(ZIP_MARKS):
        raise ProjectError("too_large", "a zip inside a zip is not opened; unpack it first")
    text = decode(source.content).text
    lines = max(text.count("\n"), text.count("\r"))
    limits.require_at_most(limits.LINES, lines, "lines", "split the file")
    if not text.strip():
        raise ProjectError("truncated", "the file is empty; copy or save it again")
    for recognises, read in _TEXT_READERS:
        if recognises(text):
            return read(text)
    message = "this is not a format that Levelwise reads; give project JSON, PSPLIB or Patterson"
    raise ProjectError("unknown_format", message)
