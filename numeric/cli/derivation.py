"""`maintmath derive`: each model's equations and closed forms."""

from collections.abc import Sequence
from typing import Any

from derive.errors import ModelError, suggest
from numeric.cli import closed_forms  # noqa: F401 (it registers them)
from numeric.cli.family import formulas
from numeric.cli.model_file import ModelFile, about
from numeric.output.documents import as_latex, as_text
from numeric.output.entries import Entry


def run(file: ModelFile, quantities: Sequence[str], steps: bool) -> list[Entry]:
    """All results, or the named ones. The `steps` of a result are those that come before it."""
    entries, known = [], []
    for name, model in file.models.items():
        own, wanted = [], set(quantities)
        with about(name):
            for key, line in formulas(model):
                description, value = (line, None) if isinstance(line, str) else line
                own.append(Entry(key, description, value, name, required=key in quantities))
                wanted.discard(key)
                if quantities and not wanted:
                    break
        known += [entry.name for entry in own]
        if quantities:
            last = max((i for i, entry in enumerate(own) if entry.required), default=-1)
            listed = any(entry.required and getattr(entry.value, "is_Matrix", False) for entry in own)
            own = [e for e in own[: last + 1] if steps or e.required or (listed and e.name == "states")]
        entries += own
    for quantity in set(quantities) - set(known):
        raise ModelError(f"--quantity {quantity}: no model has it; {suggest(quantity, dict.fromkeys(known))}")
    return entries


def report(file: ModelFile, entries: list[Entry]) -> dict[str, Any]:
    def result(entry: Entry) -> dict[str, Any]:
        text, latex = (
            None if entry.value is None else "\n".join(show(entry.value)) for show in (as_text, as_latex)
        )
        return {"id": entry.name, "description": entry.description, "text": text, "latex": latex}

    models = [
        {"name": name, "model": repr(model), "results": [result(e) for e in entries if e.heading == name]}
        for name, model in file.models.items()
    ]
    return {"title": file.document.title, "models": models}
