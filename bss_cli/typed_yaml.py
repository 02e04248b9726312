"""Parsing YAML as people type and paste it."""

import math
import re
from typing import Any, ClassVar

import yaml

from bss_cli.errors import ConfigError

MAX_VALUES = 20_000
_MAX_CHARACTERS = 2**20

_TAG = "tag:yaml.org,2002:"
_KINDS = {_TAG + kind for kind in ("null", "bool", "int", "float", "str", "seq", "map", "merge", "value")}
# Web pages and word processors put these where a space was typed. Within a value, they may be meant.
_ODD_SPACE = "\u00a0\u2000-\u200a\u202f\u205f\u3000"
_AROUND_A_VALUE = re.compile(
    rf"(?:^|(?<=[\r:,\[{{-]))[ {_ODD_SPACE}]+|[ {_ODD_SPACE}]+(?=[\r#:,\]}}]|$)", re.M
)
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does: `1e-3` is one, `010` is ten, and `1:30` and dates are text."""

    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [(tag, form) for tag, form in forms if not tag.endswith(("int", "float", "timestamp"))]
        for first, forms in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_whole_number(self, node: yaml.ScalarNode) -> int:
        text = node.value.replace("_", "")
        return int(text, 10 if text.lstrip("+-").isdecimal() else 0)

    def construct_finite_number(self, node: yaml.ScalarNode) -> float:
        if not math.isfinite(value := self.construct_yaml_float(node)):
            raise _Refusal(f"{node.value} is not a usable setting. Give a finite number", node)
        return value


_Loader.add_constructor(_TAG + "int", _Loader.construct_whole_number)
_Loader.add_constructor(_TAG + "float", _Loader.construct_finite_number)
for _kind, _form in {
    "int": r"[0-9][0-9_]*|0x[0-9a-fA-F_]+|0b[01_]+",
    "float": r"([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF|nan|NaN|NAN)",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"[-+]?({_form})$"), list("-+.0123456789"))


class _Refusal(Exception):
    def __init__(self, message: str, node: yaml.Node) -> None:
        super().__init__(f"line {node.start_mark.line + 1}: {message}.")


def parse_yaml(text: str, origin: str) -> Any:
    """Parse one YAML document. `origin` names it in errors."""
    text = _AROUND_A_VALUE.sub(lambda spaces: " " * len(spaces[0]), _INVISIBLE.sub("", text))
    try:
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _check_nodes(root)
        return loader.construct_document(root)
    except _Refusal as error:
        raise ConfigError(f"{origin}, {error}") from error
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces, not tabs" if r"'\t'" in str(error.problem) else "Correct the YAML there"
        raise ConfigError(f"{origin}{where}: {error.problem}. {remedy}.") from error
    except (yaml.YAMLError, RecursionError, ValueError, LookupError) as error:
        raise ConfigError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}.") from error


def _check_nodes(root: yaml.Node) -> None:
    """Aliases can make a small file endless, so it is measured as it expands, before anything is built."""
    pending, n_values, n_characters = [root], 1, 0
    while pending:
        node = pending.pop()
        if node.tag not in _KINDS:
            raise _Refusal(f"no setting is of type {node.tag.replace(_TAG, '!!')}. Remove the tag", node)
        if isinstance(node, yaml.ScalarNode):
            n_characters += len(node.value)
        else:
            n_values += len(node.value)
            pending += _values(node) if isinstance(node, yaml.MappingNode) else node.value
        if isinstance(node, yaml.MappingNode):
            n_characters += sum(len(key.value) for key, _ in node.value)
        if n_values > MAX_VALUES or n_characters > _MAX_CHARACTERS:
            raise _Refusal(f"it expands to over {MAX_VALUES} values or 1 MiB. Remove the aliases", root)


def _values(mapping: yaml.MappingNode) -> list[yaml.Node]:
    """Refuses a repeated key, where PyYAML would keep the last."""
    seen = set()
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _Refusal("a key must be a name, not a list or a group. Correct the YAML there", key)
        if key.value in seen:
            raise _Refusal(f"'{key.value}' is set twice. Keep one", key)
        seen.add(key.value)
    return [value for _, value in mapping.value]
