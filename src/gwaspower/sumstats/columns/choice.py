"""Gives a table's columns their roles: by the user's word, the layout, or their names and values."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arguments.messages import Field, message
from ...io.tables.table import Block, Table, column_index, listed
from ...io.tables.text_column import TextColumn, is_missing
from ..layouts.catalogue import USUAL_NAMES
from ..layouts.records import COUNT_ROLES, FREQUENCY_ROLES, MINOR_ROLES, ROLES, Derived, Layout
from ..row_tests import COX_SUFFIXES
from .role_columns import RoleColumn, first_column, matches
from .values import is_numeric, numbers_fit, texts_fit
from .words import hints_at, suggests, words_of

_EFFECT_ROLES = ("beta", "odds_ratio")
_GUESSED = (
    *("effect_allele", "other_allele", "ref", "alt", "id", "chromosome", "position", "test"),
    *(*FREQUENCY_ROLES, "effective_n", "cases", "controls", "n", *_EFFECT_ROLES, "se", "info"),
)
_SURVIVAL_ROLES = {
    "odds_ratio": "hazard_ratio",
    "beta": "log_hazard_ratio",
    "se": "log_hazard_se",
    "cases": "events",
    "controls": "censored",
    "control_freq": "censored_freq",
}
_WORTH_A_NOTE = (*FREQUENCY_ROLES, *_EFFECT_ROLES, *COUNT_ROLES, "se", "info", "test")

# The proportion of its filled cells that must suit a role: to keep a column of a usual name, and to take one
# on a guess.
_LEAST_FIT_TO_KEEP = 0.2
_LEAST_FIT_TO_GUESS = 0.8


class UnusedColumn(NamedTuple):
    """A column that its name suits for a role, but that was not taken because of its first values."""

    role: str
    column: RoleColumn
    least_fit: float
    """The proportion of its filled cells that would have had to suit the role."""
    is_guess: bool = False

    def count_cells(self, block: Block) -> tuple[int, int]:
        """Return how many of a block's cells suit the role, and how many are empty."""
        if not is_numeric(self.role):  # its text is not looked at, which would be slow
            empty = int(is_missing(self.column.cells(block).hashes()).sum())
            return block.size - empty, empty
        numbers = self.column.numbers_as(self.role, block)
        empty = int(numbers.missing.sum())
        fit = np.nan_to_num(numbers_fit(self.role, numbers, self.is_guess))
        return round(fit * (block.size - empty)), empty


def _rivals(role: str) -> tuple[str, ...]:
    """Return the roles of which a scan needs only one, among them this role."""
    return next((group for group in (FREQUENCY_ROLES, _EFFECT_ROLES) if role in group), (role,))


def column_option(role: str, column: str = "") -> Field:
    return Field(role if role == "population" else f"{role}_column", column)


class ColumnChoice:
    """`sample` is the table's first rows, and `option` says how the user would name a role's column."""

    def __init__(
        self,
        table: Table,
        sample: Block,
        layout: Layout,
        population: str | None,
        named: Mapping[str, str],
        option: Callable[..., Field] = column_option,
    ) -> None:
        self._table, self._sample, self._layout, self._population = table, sample, layout, population
        self._named, self._option = named, option
        self.fields: dict[str, RoleColumn] = {}
        self.guessed: set[str] = set()
        self.doubts: dict[str, str] = {}
        """By role: why it has no column although some had a fitting name."""
        self.unused: list[UnusedColumn] = []
        """The columns that other first rows could have given a role."""
        self.notes: list[str] = []
        self.freq_is_of_other = False
        """Whether the frequency's name says that it is the other allele's, which has no column."""
        self._from_layout()
        self.is_time_to_event = self._take_survival_columns()
        self._apply_named()
        self._drop_misfits()
        self._follow_named_effect()
        for role in _GUESSED:
            self._guess(role)
        self._settle_alleles()

    def find(self, choices: str) -> RoleColumn | None:
        return first_column(choices, self._table.names, self._table.name, self._population)

    def has(self, choices: str, test_names: Collection[str] | None = None) -> bool:
        """Return whether the table has any of these columns, or tests that end as a choice with a dash does.

        By default the names in the column of tests are those of the first rows.
        """
        endings = tuple(choice for choice in choices.split() if choice.startswith("-"))
        names = self.test_names() if test_names is None else test_names
        has_test = any(name.upper().partition("-INT_")[0].endswith(endings) for name in names)
        return has_test or self.find(choices) is not None

    def test_names(self, as_written: bool = False) -> set[str]:
        field = self.fields.get("test") or self.find(self._layout.columns.get("test", ""))
        texts = field.cells(self._sample).distinct()[0] if field else []
        return {text if as_written else text.upper() for text in texts}

    def _from_layout(self) -> None:
        columns = dict(self._layout.columns)
        for condition, others in self._layout.columns_if.items():
            columns |= others if self.has(condition) else {}
        for role, choices in columns.items():
            field = None if role in self._named else self.find(choices)
            if field and field.tag and np.isnan(self._fit(role, field)):
                self._leave_unused(UnusedColumn(role, field, least_fit=0))
            elif field:
                self.fields[role] = field._replace(label=self._key_in_use(field)) if field.keys else field
        for derived in self._layout.derived:
            if derived.role in self.fields:
                continue
            if field := self.derive(derived):
                self.fields[derived.role] = field
            elif field := self._computed_column(derived):
                self._leave_unused(UnusedColumn(derived.role, field, least_fit=0))
        # Pipelines often add these to a tool's output.
        lacks_frequency = "{" not in self._layout.signature and self.fields.keys().isdisjoint(FREQUENCY_ROLES)
        lacks_size = self.fields.keys().isdisjoint(("n", "cases"))
        for role in (*FREQUENCY_ROLES * lacks_frequency, *COUNT_ROLES[:3] * lacks_size):
            field = self.find(USUAL_NAMES.columns.get(role, ""))
            if field and role not in self.fields and field.column not in self._taken():
                self.fields[role] = field

    def _take_survival_columns(self) -> bool:
        """Returns whether the table is of a survival analysis. Case-control studies count "events" too."""
        found = {}
        for role, meaning in _SURVIVAL_ROLES.items():
            named = [
                RoleColumn(name, j) for j, name in enumerate(self._table.names) if suggests(name, meaning)
            ]
            fitting = [
                each for each in named if self._fit(role, each, role == "odds_ratio") >= _LEAST_FIT_TO_GUESS
            ]
            if len(best := self._best(fitting)) == 1:
                found[role] = best[0]
        odds_ratio = self.fields.get("odds_ratio")
        if odds_ratio and self._fit("odds_ratio", odds_ratio) > 0:
            return self.has(COX_SUFFIXES)
        if not (found.keys() & {"odds_ratio", "beta", "controls"} or self.has(COX_SUFFIXES)):
            return False
        for role, field in found.items():
            if role not in self.fields or np.isnan(self._fit(role, self.fields[role])):
                self.fields[role] = field
        return True

    def derive(self, derived: Derived) -> RoleColumn | None:
        """Return a column that is computed from others, if the table has those and they hold numbers."""
        field = self._computed_column(derived)
        is_empty = field and self._sample.size and field.numbers(self._sample).missing.all()
        return None if is_empty else field

    def _computed_column(self, derived: Derived) -> RoleColumn | None:
        sources: list[Any] = [self.find(name) for name in derived.columns.split()]
        if not all(sources):
            return None
        label = "computed from " + ", ".join(dict.fromkeys(each.label for each in sources))
        return RoleColumn(label, -1, sources=tuple(sources), compute=derived.compute)

    def _leave_unused(self, unused: UnusedColumn) -> None:
        """Record a column that lost its role to its first values, unless the user has named another."""
        if self._named.keys().isdisjoint(_rivals(unused.role)):
            self.unused.append(unused)

    def _key_in_use(self, field: RoleColumn) -> str:
        used = set(":".join(self._sample.cells(field.part or 0).strings()).split(":"))
        return next((key for key in field.keys if key in used), field.keys[0])

    def _taken(self) -> set[int]:
        return {field.column for field in self.fields.values() if field.is_whole}

    def _apply_named(self) -> None:
        table, named = self._table, self._named
        # A named column also displaces the ones that would be preferred to it.
        for group in (FREQUENCY_ROLES, _EFFECT_ROLES):
            for role in group if named.keys() & group else ():
                self.fields.pop(role, None)
        if "n" in named:
            self.fields.pop("effective_n", None)
        for role, name in named.items():
            column = column_index(table.names, name, table.name)
            self.fields[role] = RoleColumn(table.names[column], column)
        if "effect_allele" in named and self.fields.get("other_allele") == self.fields["effect_allele"]:
            del self.fields["other_allele"]
            if usual := self.find(self._layout.columns.get("effect_allele", "")):  # the two change places
                self.fields["other_allele"] = usual
        if "effective_n" in named and self.fields.get("n") == self.fields["effective_n"] and "n" not in named:
            del self.fields["n"]
        if "freq" in named and self._layout is USUAL_NAMES:
            for role in (role for role in MINOR_ROLES if suggests(named["freq"], role)):
                self.fields[role] = self.fields.pop("freq")

    def _fit(self, role: str, field: RoleColumn, is_guess: bool = False) -> float:
        if not is_numeric(role):
            return texts_fit(role, field.cells(self._sample))
        return numbers_fit(role, field.numbers_as(role, self._sample), is_guess)

    def _misfit(self, role: str, field: RoleColumn) -> str:
        cells: TextColumn = field.cells(self._sample)
        return message(
            "{label} was not taken as {what}, because its values (such as {examples}) do not fit; "
            "{option} names the column to use",
            label=field.label,
            what=ROLES[role],
            examples=listed(list(dict.fromkeys(text.strip() for text in cells.strings()))[:3]),
            option=self._option(role),
        )

    def _drop_misfits(self) -> None:
        """A usual name may mean something else: INFO may hold annotations, and B an allele."""
        for role in ("info", "se", *_EFFECT_ROLES, *FREQUENCY_ROLES):
            field = self.fields.get(role)
            if not field or not field.is_whole or role in self._named or self._sample.size < 3:
                continue
            is_needed = role in FREQUENCY_ROLES and not self._candidates(role)
            if self._fit(role, field) < _LEAST_FIT_TO_KEEP and not is_needed:
                self._leave_unused(UnusedColumn(role, field, _LEAST_FIT_TO_KEEP))
                self.doubts[role] = self._misfit(role, self.fields.pop(role))

    def _candidates(self, role: str) -> list[RoleColumn]:
        names, taken = self._table.names, self._taken()
        unread = [] if role == "test" else self._layout.unread.split()
        taken |= {place for name in unread for place in matches(name, names)}
        return [
            RoleColumn(name, j) for j, name in enumerate(names) if j not in taken and suggests(name, role)
        ]

    def _follow_named_effect(self) -> None:
        """BETA_X goes with SE_X, rather than with a plain SE."""
        for name in (
            self._named[role] for role in _EFFECT_ROLES if role in self._named and "se" not in self._named
        ):
            affixes = words_of(name).affixes
            if affixes and any(words_of(each.label).affixes == affixes for each in self._candidates("se")):
                self.fields.pop("se", None)

    def _is_settled(self, role: str) -> bool:
        if role == "effective_n" and "n" in self._named:
            return True
        return not self.fields.keys().isdisjoint(_rivals(role))

    def _guess(self, role: str) -> None:
        is_settled = self._is_settled(role)
        is_usual = self._layout is USUAL_NAMES and role in self.fields and role not in self._named
        if is_settled and not (is_usual and role in _WORTH_A_NOTE):
            return
        named = self._candidates(role)
        fitting = [field for field in named if self._fit(role, field, is_guess=True) >= _LEAST_FIT_TO_GUESS]
        for field in () if is_settled else named:
            if field not in fitting and (is_numeric(role) or np.isnan(self._fit(role, field))):
                self._leave_unused(UnusedColumn(role, field, _LEAST_FIT_TO_GUESS, is_guess=True))
        if not is_settled and not fitting:
            misfits = [each for each in named if not np.isnan(self._fit(role, each))]
            if misfits and role in _WORTH_A_NOTE:
                self.doubts.setdefault(role, self._misfit(role, misfits[0]))
            return
        if not is_settled:
            best = self._best(fitting)
            if len(best) > 1 and role not in ("id", "chromosome", "position"):
                self.doubts[role] = self._could_serve(
                    "{labels} could each be {what}; choose one with {option}", role, best
                )
                return
            self.fields[role] = best[0]
            self.guessed.add(role)
        if (others := [each for each in fitting if each != self.fields[role]]) and role in _WORTH_A_NOTE:
            text = "{chosen} was taken as {what}, but {labels} could serve too; {option} chooses"
            self.notes.append(self._could_serve(text, role, others, chosen=self.fields[role].label))

    def _could_serve(self, text: str, role: str, fields: Sequence[RoleColumn], **facts: str) -> str:
        labels = listed([field.label for field in fields])
        return message(text, labels=labels, what=ROLES[role], option=self._option(role), **facts)

    def _best(self, fields: Sequence[RoleColumn]) -> list[RoleColumn]:
        """Those with the affixes of a column that the user named, or else with none."""
        chosen = [words_of(name).affixes for name in reversed(list(self._named.values()))]
        for affixes in (*filter(None, chosen), frozenset()):
            if alike := [field for field in fields if words_of(field.label).affixes == affixes]:
                return alike
        return list(fields)

    def _settle_alleles(self) -> None:
        """Take ALT as the effect allele if there is no other, and see whose frequency is given."""
        fields = self.fields
        if "effect_allele" not in fields and "alt" in fields and "effect_allele" not in self.doubts:
            fields["effect_allele"] = fields["alt"]
        role = next((role for role in FREQUENCY_ROLES if role in fields), None)
        if "freq_allele" in fields or role is None:
            return
        if role in MINOR_ROLES:
            if minor := self.find("minor_allele"):
                fields["freq_allele"] = minor
            return
        is_documented = (
            self._layout is not USUAL_NAMES and role not in self.guessed and role not in self._named
        )
        owner = None if is_documented else self._allele_named_in(fields[role].label)
        if owner and "effect_allele" in fields and owner != fields["effect_allele"]:
            fields["freq_allele"] = owner
        elif owner is None and not is_documented:
            self.freq_is_of_other = "other" in words_of(fields[role].label).meanings

    def _allele_named_in(self, name: str) -> RoleColumn | None:
        """The column of alleles that a frequency's name points to, as ALT_AF and FREQ2 do."""
        pointer = words_of(name).meanings & {"alt", "ref", "other", "zero", "one", "two"}
        pointer = frozenset({"alt"}) if name.upper() == "AF" else pointer  # as in a VCF
        if "unsure" in words_of(name).meanings and "risk" not in " ".join(self._table.names).lower():
            pointer = frozenset({"ref"})  # RAF is the risk allele's frequency only if there is one
        for j, column in enumerate(self._table.names if len(pointer) == 1 else ()):
            meanings, affixes = words_of(column)
            if (
                meanings - {"allele", "effect"} == pointer
                and not affixes
                and (pointer & {"alt", "ref"} or "allele" in meanings)
            ):
                return RoleColumn(column, j)
        return None

    def likeliest(self, role: str) -> str | None:
        """For a standard error or a quality that was not found: the unused column most like one."""
        taken = self._taken()
        unused = [RoleColumn(name, j) for j, name in enumerate(self._table.names[:200]) if j not in taken]
        hinted = [each for each in unused if hints_at(each.label, role)]
        strangers = [each for each in unused if not words_of(each.label).meanings - {"neutral"}]
        for field in hinted + strangers:
            values = field.numbers(self._sample).values
            values = values[np.isfinite(values)]
            is_varied = len(values) and (values % 1 != 0).any() and values.min() >= 0
            if is_varied and (
                np.median(values) < 2 if role == "se" else np.median(values) > 0.3 and values.max() < 2
            ):
                return field.label
        return None
