"""Write study.schema.json, and the tables of study-toml.md and operators.md, from the source.

Run it after a change to askopt.cli.study_keys, or to the arguments of an algorithm or an operator.
"""

import inspect
import json
import re
from collections.abc import Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Union, get_args, get_origin, get_type_hints

import attrs
from public import arguments, described, shown
from typing_extensions import is_protocol

from askopt.algorithms.catalogue import ALGORITHMS, OPERATORS, PARTS
from askopt.cli import study_keys
from askopt.operators.roles import METHODS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "docs" / name for name in ("study-toml.md", "operators.md")]
SCHEMA = ROOT / "askopt" / "cli" / "starter" / "study.schema.json"
PAPERS_ROLES = [  # in the order in which users swap them
    *["Crossover", "Mutation", "Strategy", "Selection", "Ranking", "Comparison", "Replacement"],
    *["Violation", "BoundHandling", "Sampler", "Adaptation", "Variation", "Recombination"],
    *["Grouping", "Schedule", "Effort", "Surrogate", "Screening"],
]
JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}


def schema():
    """Give the JSON Schema of study.toml."""
    definitions = {}

    def of_type(kind):
        if kind in JSON_TYPES:
            return {"type": JSON_TYPES[kind]}
        if kind is NoneType:
            return {"const": "none"}
        if get_origin(kind) in (Union, UnionType):
            return {"anyOf": [of_type(each) for each in get_args(kind)]}
        if get_origin(kind) in (tuple, Sequence):
            return {"type": "array", "items": of_type(get_args(kind)[0])}
        kind = get_origin(kind) or kind
        if not (is_protocol(kind) or attrs.has(kind)):
            raise TypeError(f"study.toml has no way to write {kind}.")
        return one_of([name for name, part in PARTS.items() if issubclass(part, kind)], kind)

    def one_of(names, kind):
        label = f"any{kind.__name__}"
        if label not in definitions:
            definitions[label] = {"anyOf": [{"enum": names}, *map(pointer, names)]}
        return pointer(label)

    def pointer(name):
        return {"$ref": f"#/definitions/{name}"}

    for name, part in PARTS.items():
        properties, types, texts = {"name": {"const": name}}, get_type_hints(part), described(part)
        for field in (field for field in attrs.fields(part) if field.init):
            value = of_type(types[field.name])
            # Beside $ref, this draft ignores every other keyword.
            value = {"allOf": [value]} if "$ref" in value else value
            properties[field.alias] = {"description": texts.get(field.alias, "")} | value
        definitions[name] = {
            "description": " ".join(inspect.getdoc(part).partition("\n\n")[0].split()),
            "type": "object",
            "properties": properties,
            "additionalProperties": False,
        }
    study = study_keys.STUDY.schema
    algorithm = {
        "description": study_keys.TOP["algorithm"].description,
        "required": ["name"],
        "anyOf": [{"enum": list(ALGORITHMS)}, *map(pointer, ALGORITHMS)],
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "$comment": "Generated from askopt.cli.study_keys.",
        "title": "askopt's study.toml",
        **study,
        "properties": study["properties"] | {"algorithm": algorithm},
        "definitions": dict(sorted(definitions.items())),
    }


def as_json(value, indent=""):
    """Write JSON with a line for each key of study.toml."""
    text, inner = json.dumps(value), indent + "  "
    if text.count('"description"') <= 1:
        return text
    if isinstance(value, list):
        return f"[{', '.join(as_json(item, indent) for item in value)}]"
    lines = (f'{inner}"{key}": {as_json(item, inner)}' for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def key_table(name):
    """Give the rows that describe one table of keys."""
    yield "key", "takes", "meaning"
    for key, entry in getattr(study_keys, name).items():
        yield f"`{key}`", entry.shape.words, entry.description


def role_table(which):
    """Give a row for each role of the "papers", or each of the "others", with its operators."""
    yield "role", "operators"
    by_name = {role.__name__: role for role in METHODS}
    for name in PAPERS_ROLES if which == "papers" else sorted(by_name.keys() - PAPERS_ROLES):
        role = by_name[name]
        names = (f"`{name}`" for name, kind in OPERATORS.items() if issubclass(kind, role))
        job = role.__doc__.partition(".")[0]
        yield f"`{role.__name__}` {job[0].lower()}{job[1:]}", ", ".join(names)


def default_table():
    """Give a row for each algorithm, with its keywords and their defaults."""
    yield "algorithm", "keywords"
    for name, kind in sorted(ALGORITHMS.items()):
        words = (
            f"`{key}`" if each.default is each.empty else f"`{key}={shown(each.default)}`"
            for key, each in arguments(kind).items()
        )
        yield f"`{name}`", ", ".join(words)


def refreshed(page):
    """Give a page with a fresh table below each comment such as <!-- generated: roles -->."""

    def table(match):
        make = {"keys": key_table, "roles": role_table, "defaults": default_table}[match[2]]
        header, *rows = (f"| {' | '.join(row)} |\n" for row in make(*match[3].split()))
        return f"{match[1]}\n\n{header}{'|---' * (header.count('|') - 1)}|\n{''.join(rows)}"

    pattern = r"(<!-- generated: (\w+)(.*) -->)\n(?:\n(?:\|.*\n)+)?"
    return re.sub(pattern, table, page.read_text("utf-8"))


def files():
    """Give the text of each generated file, by its path."""
    return {page: refreshed(page) for page in PAGES} | {SCHEMA: as_json(schema()) + "\n"}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8", newline="\n")
