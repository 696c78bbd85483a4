"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.errors import LevelwiseError
from pipeline.options import Options, build_options

Paths = Annotated[
    list[Path],
    typer.Argument(metavar="PATH", help="Project files, folders or zips.", readable=False),
]
PortfolioId = Annotated[str, typer.Argument(metavar="ID", help="A portfolio's id.")]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one document a line, and nothing else.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write a file a project here.")]
Formats = Annotated[
    str | None,
    typer.Option("--format", metavar="LIST", help="What --out writes: json (default), csv."),
]

_LEVELLING = {
    "method": ("NAME", "search (default), or paper: the paper's two stages alone."),
    "effort": ("LEVEL", "How long to search: normal (default), quick or thorough."),
    "objective": ("NAME", "What to lower: variance (default), peak or overload."),
    "weights": ("WEIGHTS", "relative (default), equal, or factors such as crane=5,crew=1."),
    "deadline": ("WHEN", "N ticks, or +N or +N% beyond the critical path."),
    "seed": ("N", "The same seed gives the same schedules (default 0)."),
}


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each levelling option, and hand it them as `options`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(None, metavar=metavar, help=text, rich_help_panel="Levelling"),
            annotation=int | None if name == "seed" else str | None,
        )
        for name, (metavar, text) in _LEVELLING.items()
    ]

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _LEVELLING}
        command(options=_options(given), **arguments)

    wrapped.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in [*own, *flags]}
    return wrapped


def _options(given: dict[str, Any]) -> Options:
    try:
        return build_options({name: value for name, value in given.items() if value is not None})
    except LevelwiseError as error:
        raise LevelwiseError(error.code, f"--{error.message}") from None
