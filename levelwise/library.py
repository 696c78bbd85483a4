"""Levelling in this process, with no server."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from pipeline.errors import ProjectError
from pipeline.formats.reading import Plan, read_source
from pipeline.formats.sources import Unpacker, find_files
from pipeline.options import Options
from pipeline.project import Project
from pipeline.result import Failure, Result


def read(*paths: str | PathLike[str], options: Options | None = None) -> list[Project]:
    """The projects in these files, folders and zips. Raises LevelwiseError at the first bad one."""
    projects = []
    # A project's own deadline is judged by `level`, whose options may replace it.
    options = (options or Options()).model_copy(update={"deadline": "+0"})
    for entry in read_files(find_files(map(Path, paths)), options):
        if isinstance(entry, Failure):
            raise ProjectError(entry.error.code, entry.error.message)
        projects.append(entry.project)
    return projects


def level(project: Project, options: Options | None = None) -> Result:
    """Level one project. Raises LevelwiseError if its links, limits or deadline cannot be met."""
    from pipeline import stages  # loads the compiler, which reading alone does not need

    return stages.level(project, options or Options())


def read_files(files: Iterable[tuple[str, Path]], options: Options) -> Iterator[Plan | Failure]:
    for source in Unpacker().open_files(files):
        yield from read_source(source, options)
