"""The benchmark's tables: they are printed in Markdown as they grow, and kept for the manual."""
import re

# The lines of each table so far.
PRINTED: list[list[str]] = []


def _add(line: str) -> None:
    PRINTED[-1].append(line)
    print(line, flush=True)


def _text(cell: object) -> str:
    """A number has three digits, and one that was not measured is left out."""
    if not isinstance(cell, (int, float)):
        return str(cell)
    if cell != cell:
        return ""
    return f"{cell:.3g}" if cell < 999 else f"{cell:,.0f}"


def row(*cells: object) -> None:
    _add("| " + " | ".join(map(_text, cells)) + " |")


def header(*columns: str) -> None:
    print()
    PRINTED.append([])
    row(*columns)
    _add("|---" * len(columns) + "|")


def with_tables(page: str, tables: list[list[str]]) -> str:
    """Puts each table in place of the one with its header, which the page must have."""
    by_header = {lines[0]: "\n".join(lines) + "\n" for lines in tables}
    pattern = re.compile(r"^(\|.*)\n(?:\|.*\n)+", re.MULTILINE)
    if unmatched := set(by_header) - set(pattern.findall(page)):
        raise ValueError("the page lacks these tables:\n"
                         + "\n".join(sorted(unmatched)))
    return pattern.sub(lambda table: by_header.get(table[1], table[0]), page)
