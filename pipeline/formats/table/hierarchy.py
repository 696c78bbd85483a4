"""The outline levels of a task list that has no column for them."""

import re


def levels_from_codes(codes: list[str]) -> list[int] | None:
    """From codes such as 1, 1.1 and 1.2. A row is beneath only those whose code begins its own."""
    levels, above = [], list[str]()
    for code in (re.sub(r"(\.0)?\.?$", "", code, count=1) for code in codes):
        while above and not (code.startswith(f"{above[-1]}.") and above[-1]):
            above.pop()
        levels.append(len(above))
        above.append(code)
    return levels if any(levels) else None


def levels_from_indents(names: list[str]) -> list[int] | None:
    """As Microsoft Project and Primavera indent names that are copied out of them."""
    indents = [len(name) - len(name.lstrip(" \xa0")) for name in names]
    padded = any(
        name != name.rstrip() or indent == 1 for name, indent in zip(names, indents, strict=True)
    )
    return indents if len(set(indents)) > 1 and not padded else None
