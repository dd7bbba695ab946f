"""The options that describe covariates, for the designs that have them."""

import re
from dataclasses import fields
from typing import Any

from ..arguments.checks import check_choice
from ..arguments.messages import message
from ..arguments.missing import Placeholder
from ..arguments.options import Group, NamedValues, Option, in_group, parse_number, parse_pairs
from ..exceptions import InputError
from ..io.people.covariate_table import read_matrix
from ..io.tables.dialect import TEXT_OPTIONS, TextOptions
from ..numerics.matrices import check_independent
from .covariates import BinaryCovariate, Covariate, NormalCovariate, ObservedCovariates

COVARIATE_OPTIONS = (
    in_group(
        Group.COVARIATES,
        {
            "covariate": Option(
                list,
                "A covariate with its beta, as normal:effect=0.7,mean=0,sd=1 or "
                "binary:effect=0.4,frequency=0.5. Repeat it for each. Add gamma=0.1 for its slope on the "
                "genotype, or on=0.2/0.3 for those on earlier covariates.",
            ),
            "covariate_file": Option(
                str, "A table of real covariates, from a sample of the population.", is_one_value=True
            ),
            "covariate_effects": Option(
                str, "The betas of that table's columns, as age=0.05,sex=0.3.", is_one_value=True
            ),
        },
    )
    | TEXT_OPTIONS
)

_KINDS: dict[str, Any] = {"normal": NormalCovariate, "binary": BinaryCovariate}
_REQUIRED_SETTINGS = {"normal": ("effect",), "binary": ("effect", "frequency")}


def covariates_from(values: NamedValues) -> list[Covariate]:
    """Return the covariates that the options describe: the modelled ones in order, then any from a file."""
    covariates = [_parse_covariate(text) for text in values.get("covariate", ())]
    if "covariate_file" in values or "covariate_effects" in values:
        values.require(
            covariate_file=Placeholder("COVARIATES.tsv"), covariate_effects=Placeholder("NAME=BETA")
        )
        path = values["covariate_file"]
        effects = values["covariate_effects"]
        # A placeholder means that an error is on its way, and that only other missing facts are being sought.
        if not isinstance(path, Placeholder) and not isinstance(effects, Placeholder):
            covariates.append(values.once(_read_observed, path, effects, TextOptions.of(values).as_hint()))
    return covariates


def _parse_covariate(text: str) -> Covariate:
    """Return the covariate that text such as "binary:effect=0.4,frequency=0.5" describes."""
    kind, _, listed = text.lower().partition(":")
    check_choice(message("the kind of {@covariate}"), kind, _KINDS)
    known_settings = [field.name for field in fields(_KINDS[kind])]
    settings: dict[str, Any] = {}
    for name, value in parse_pairs("covariate", listed).items():
        check_choice(message("a setting of {@covariate} {kind}", kind=kind), name, known_settings)
        label = message("{name} in {@covariate}", name=name)
        numbers = [parse_number(label, each) for each in re.split("[/;:]", value)]
        # Only `on` takes a list. Any other list is passed on, for the covariate to refuse in its own words.
        settings[name] = numbers if name == "on" or len(numbers) > 1 else numbers[0]
    for name in _REQUIRED_SETTINGS[kind]:
        if name not in settings:
            raise InputError(message("{@covariate} {text} needs {name}=NUMBER", text=text, name=name))
    return _KINDS[kind](**settings)


def _read_observed(path: str, effects: str, options: TextOptions) -> ObservedCovariates:
    """Return the columns of a table that `effects`, which is NAME=BETA,NAME=BETA, names."""
    betas = {
        name: parse_number(message("{name} in {@covariate_effects}", name=name), text)
        for name, text in parse_pairs("covariate_effects", effects).items()
    }
    matrix = read_matrix(path, list(betas), options)
    check_independent(matrix, list(betas))  # here, where the columns have names
    return ObservedCovariates(matrix, list(betas.values()))
