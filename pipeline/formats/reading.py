"""Read a file, and validate each project in it."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline import limits
from pipeline.amend import amended
from pipeline.critical_path import Windows, find_windows
from pipeline.errors import ProjectError, printable
from pipeline.formats.draft import Draft
from pipeline.formats.recognising import read_contents
from pipeline.formats.sources import Source
from pipeline.options import Options
from pipeline.project import Project, build_project
from pipeline.result import Failure


@dataclass(frozen=True)
class Plan:
    """A project that can be levelled with the options it was read for."""

    project: Project
    source: Source
    windows: Windows
    links: int  # as the file lists them


def read_source(source: Source, options: Options) -> Iterator[Plan | Failure]:
    """Every project in a file. One that is wrong is a Failure, and does not stop the others."""
    try:
        drafts = read_contents(source, options).drafts
        limits.require_at_most(limits.PROJECTS, len(drafts), "projects", "split the file")
    except ProjectError as error:
        drafts = [Draft(None, error=error)]
    for number, draft in enumerate(drafts, 1):
        unnamed = source.stem if len(drafts) == 1 else f"{source.stem}-{number}"
        yield admit(draft, source, unnamed, options)


def admit(draft: Draft, source: Source, unnamed: str, options: Options) -> Plan | Failure:
    """Validate a draft. `unnamed` is what to call the project if it has no name of its own."""
    document, name = draft.document, unnamed
    if isinstance(document, dict):
        document = {**document, "name": document.get("name") or unnamed}
        if isinstance(document["name"], str):
            name = printable(document["name"])[: limits.TEXT]
    try:
        if draft.error:
            raise draft.error
        project = amended(build_project(document), options)
        links = draft.links or sum(len(activity.predecessors) for activity in project.activities)
        return Plan(project, source, find_windows(project, options), links)
    except ProjectError as error:
        if error.row is not None and draft.places:
            error.place = draft.places[error.row]
        error.place = error.place or draft.place
        return Failure.of(name, source.name, error.within(source.name))
