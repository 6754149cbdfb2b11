"""The manual's page of config keys, from the models: `python -m crs.config.reference docs/config.md`."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from crs.config import Config
from crs.config.errors import section_of

INTRODUCTION = """\
# Config reference

<!-- `make docs` writes this page from src/crs/config. -->

A config is a YAML file with two required keys:

```yaml
name: line7
input:
  path: line7.sgy
```

Units are metres, seconds, hertz and degrees. Paths are relative to the config file. A key with no default
in its table is off or derived from the data, as its meaning says; each job's log records the derived values.
An unknown or repeated key is an error. To change a key for one run, add
`--set statics.iterations=1` to the command. `config/examples` has configs for a hammer line,
an exploration line, a volume and a [survey](surveys.md).

`crs run` reads UTF-8 and UTF-16. Plain `snakemake --configfile` parses the file itself first, so there it
must be valid YAML in UTF-8.
"""
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
WORDS = {"number": "number", "integer": "whole number", "boolean": "true, false", "object": "mapping"}


def reference_page() -> str:
    return "\n".join([INTRODUCTION, *_section(Config, "")])


def _section(model: type[BaseModel], title: str) -> list[str]:
    schema = model.model_json_schema()["properties"]
    heading = [f"## `{title}`", "", " ".join((model.__doc__ or "").split())] if title else ["## Top level"]
    lines, below = [*heading, "", "| Key | Takes | Default | Meaning |", "|---|---|---|---|"], []
    for name, field in model.model_fields.items():
        if section := section_of(field.annotation):
            below += _section(section, f"{title}.{name}".lstrip("."))
            continue
        default = "required" if field.is_required() else _value(schema[name].get("default"))
        cells = [f"`{name}`", _takes(schema[name]), default, field.description or ""]
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return [*lines, "", *below]


def _value(value: object) -> str:
    if value in (None, [], {}):
        return ""
    return f"`{value}`" if isinstance(value, str) else f"`{json.dumps(value)}`"


def _takes(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(dict.fromkeys(_takes(one) for one in schema["anyOf"] if one.get("type") != "null"))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(_value, schema.get("enum") or [schema["const"]]))
    match schema.get("type"):
        case "array" if "prefixItems" in schema:
            return f"{len(schema['prefixItems'])} values"
        case "array":
            item = _takes(schema.get("items", {}))
            return {"2 values": "list of pairs", "file": "files"}.get(item, "list")
        case "string":
            return "file" if schema.get("format") == "path" else "text"
        case kind:
            bounds = ", ".join(f"{sign} {schema[key]:g}" for key, sign in BOUNDS.items() if key in schema)
            return f"{WORDS.get(str(kind), 'value')} {bounds}".strip()


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(reference_page(), "utf-8")
