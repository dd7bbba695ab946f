"""Chooses among a file's interactions, and knows which of them are levels of one categorical exposure."""

from collections.abc import Sequence
from typing import NamedTuple

from ...arguments.messages import Field, message
from ...exceptions import InputError
from ...io.tables.table import listed
from ...sumstats.row_tests import RowTest, row_test
from ..options.request import Request

_DEGREES_OF_JOINT_DESIGN = 2  # the variant, and its interaction with one exposure


class ChosenTerm(NamedTuple):
    """The term whose rows are answered."""

    term: str
    """A term as in `RowTest`."""
    exposure: str = ""
    """The exposure of an interaction in capitals, and otherwise empty."""
    is_contrast: bool = False
    """Whether the exposure is one of three or more levels, which is compared with the baseline alone."""


def choose_interaction(
    request: Request, file_name: str, tests: Sequence[RowTest], *, are_all: bool
) -> ChosenTerm | None:
    """Return the term that suits a design of an interaction, or None if none of these tests does.

    `are_all` says whether the file is known to have no other tests.
    """
    exposure = _choose_exposure(request, file_name, tests, are_all)
    has_joint_rows = request.design.tested.term == "joint" and any(map(is_designs_joint_test, tests))
    needs_estimate = request.effect_from_file or request.file.n_from_se  # which a joint test's row lacks
    if has_joint_rows and not (needs_estimate and exposure):
        return ChosenTerm("joint")
    if exposure:
        return ChosenTerm("interaction", exposure, is_contrast=_is_one_of_many_levels(exposure, tests))
    return None


def is_designs_joint_test(test: RowTest) -> bool:
    """Return whether it tests the variant together with one interaction, and no more."""
    return test.term == "joint" and test.degrees == _DEGREES_OF_JOINT_DESIGN


def _choose_exposure(request: Request, file_name: str, tests: Sequence[RowTest], are_all: bool) -> str:
    """Return in capitals the exposure that the user asked for, or else the only one, or else ""."""
    written = {test.exposure for test in tests if test.term == "interaction"}
    # Beside its levels, an exposure's bare name marks their joint test, which no design describes.
    categorical = {_without_level(name).upper() for name in written if "=" in name}
    exposures = sorted(name for name in written if name.upper() not in categorical)

    given = request.file.interaction_term or ""
    asked = (row_test(given).exposure or given).upper()  # the user may name the exposure, or the whole test
    if asked and not exposures:
        if not are_all:
            return asked  # its rows may come later
        raise InputError(
            message("{name} has no row of an interaction; drop {@interaction_term}", name=file_name)
        )

    fitting = [name for name in exposures if asked in ("", name.upper(), _without_level(name).upper())]
    if asked in categorical and _is_one_of_many_levels(fitting[0].upper(), tests):
        text = (
            "{exposure} has three or more levels in {name}, and no design describes their joint test; choose "
            "among {levels}, as with {option}"
        )
        exposure = _without_level(fitting[0])
        option = Field("interaction_term", fitting[0])
        raise InputError(
            message(text, exposure=exposure, name=file_name, levels=listed(fitting), option=option)
        )
    if len(fitting) > 1 or (asked and not fitting):
        text = "{name} has interactions with {exposures}; choose one with {@interaction_term}"
        raise InputError(message(text, name=file_name, exposures=listed(exposures)))
    return fitting[0].upper() if fitting else ""


def _is_one_of_many_levels(exposure: str, tests: Sequence[RowTest]) -> bool:
    """Return whether another level, or a joint test of several, stands beside this exposure in capitals."""
    if "=" not in exposure:
        return False
    others = {test.exposure.upper() for test in tests if test.term == "interaction"} - {exposure}
    has_sibling = _without_level(exposure) in map(_without_level, others)
    return has_sibling or any(test.degrees > _DEGREES_OF_JOINT_DESIGN for test in tests)


def _without_level(exposure: str) -> str:
    return exposure.partition("=")[0]
