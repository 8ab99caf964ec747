"""Which models of a file are fitted, and which of their names may be columns, or may be negative."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import sympy as sp

from derive import Distribution, InspectedChain, MarkovChain, ModelError, SemiMarkov
from derive.distributions.formulas import AGE
from derive.errors import suggest
from derive.likelihood.covariates import centring
from derive.likelihood.readings import Readings
from derive.model import REAL, AnyModel, Model, Structure
from derive.papers import DormantFailures
from derive.policies.base import Policy
from derive.repair.models import RepairModel
from numeric.cli.model_file import ModelFile, about


def names(model: Model) -> set[str]:
    return {symbol.name for symbol in model.free_symbols}


def parts(model: Model) -> list[Model]:
    """The models within a model, at any depth."""
    return [each for part in Structure(model).inner for each in (part, *parts(part))]


def is_policy(model: Model) -> bool:
    return isinstance(Structure(model).subject, Policy)


def filled(model: AnyModel, values: Mapping[str, float]) -> AnyModel:
    return model.subs({name: values[name] for name in names(model) & values.keys()})


def subject(file: ModelFile, name: str) -> Model | None:
    """What records can tell of one of the file's models. Of a policy, that is its life or its line."""
    whole = file.builder.models[name]
    model = Structure(whole).subject
    if isinstance(model, MarkovChain) and file.misread:
        with about(name):
            return Readings.of(model, file.misread, getattr(whole, "start", None))
    if isinstance(model, Distribution | RepairModel | MarkovChain | InspectedChain):
        return model
    if isinstance(model, DormantFailures):
        return model.line()
    own = [m for m in Structure(model).inner if isinstance(m, Distribution | RepairModel | InspectedChain)]
    return own[0] if len(own) == 1 and not isinstance(model, SemiMarkov) else None


def fixed_values(file: ModelFile, free: Sequence[str]) -> dict[str, float]:
    """The file's values, but for those that are released, or that are read from a column."""
    known = file.names()
    for flag, given in ("free", free), ("covariate", file.document.data.covariates):
        for name in set(given) - set(known):
            raise ModelError(f"--{flag} {name}: is not a parameter of a model; {suggest(name, known)}")
    released = {*free, *(name for name, header in file.document.data.covariates.items() if header)}
    return {name: value for name, value in file.document.parameters.items() if name not in released}


def unknown(file: ModelFile, fixed: Collection[str]) -> dict[str, Model]:
    """The subjects that have something to estimate."""
    found = {name: subject(file, name) for name in file.builder.models}
    return {name: model for name, model in found.items() if model and names(model) - set(fixed)}


def choose(file: ModelFile, found: dict[str, Model], chosen: Sequence[str]) -> dict[str, Model]:
    """Each that is chosen, or is part of no other. An inspected chain comes last, as it needs counts."""
    if not found or set(chosen) - found.keys():
        raise ModelError(
            "nothing to estimate: a distribution, a repair model or a chain must use a name that has "
            "no value under [parameters], or one that is released with --free NAME"
        )
    found = (
        {name: found[name] for name in chosen}
        or {name: model for name, model in found.items() if not isinstance(model, InspectedChain)}
        or found
    )
    wanted: dict[str, Model] = {}
    for name, model in found.items():
        repeated = model in wanted.values() or any(model in parts(each) for each in found.values())
        if not repeated or (chosen and not is_policy(file.builder.models[name])):
            wanted[name] = model
    return wanted


def rivals(found: dict[str, Model], wanted: dict[str, Model]) -> list[str]:
    """The models that are left without estimates."""
    within = [part for model in wanted.values() for part in (model, *parts(model))]
    return [
        name
        for name, model in found.items()
        if model not in within and not (isinstance(model, InspectedChain) and model.chain in within)
    ]


def possible_covariates(model: Model) -> set[str]:
    """A name that is a parameter by itself, as a rate `wear` is, is not taken for a column unasked."""
    structure = Structure(model)
    alone = [value.free_symbols for _, value, _ in structure.parameters if len(value.free_symbols) == 1]
    return names(model) - {symbol.name for (symbol,) in alone if not structure.probed}


def signed(model: Model, covariates: Collection[str]) -> set[str]:
    """A file's names are positive, but for a real parameter such as mu, a covariate, and its coefficients."""
    values = [(value, rule) for _, value, rule in Structure(model).parameters]
    found = {value for value, rule in values if rule is REAL and value.is_Symbol}
    if columns := frozenset(symbol for symbol in model.free_symbols if symbol.name in covariates):
        found |= {*columns, *_coefficients(model, columns)}
        found |= {s for value, rule in values if rule is REAL for s in _added(value)}
        found |= {s for value, _ in values for each in value.atoms(sp.exp) for s in _added(each.exp)}
    return {symbol.name for symbol in found - {AGE}}


def _coefficients(model: Model, columns: frozenset[sp.Symbol]) -> Iterator[sp.Symbol]:
    for predictor in centring(model, columns).predictors:
        yield from (effect.symbol for effect in predictor.effects if effect.neutral == 0)
        yield from _added(predictor.baseline)


def _added(total: sp.Expr) -> list[sp.Symbol]:
    """The symbols that are terms of a sum, as an intercept is."""
    return [rest for term in sp.Add.make_args(total) if (rest := term.as_coeff_Mul()[1]).is_Symbol]
