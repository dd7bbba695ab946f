"""The public objects behave as Python programmers expect: in comparisons, copies and introspection."""

import copy
import copyreg
import dataclasses
import importlib.util
import inspect
import pickle
import sys
import warnings
from importlib.machinery import PathFinder

import pytest

import gwaspower as gp
from gwaspower import plots

from .release import record

STUDY = {"prevalence": 0.01, "case_fraction": 0.5}
DEFAULTS = {"test": "wald", "freq_of": "population"}
COPIERS = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "replace": dataclasses.replace,
}


def binary(**fields):
    return gp.BinaryTrait(**STUDY, **fields)


def interaction(**fields):
    return gp.Interaction(trait=binary(covariates=[gp.NormalCovariate(0.3)], **fields))


def scanned_power(table, design, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GwaspowerWarning)
        return gp.scan(table, design, **options)["power"].to_numpy()[0]


def loaded_from(kind, state):
    """Return what a pickle of this class and state loads as."""

    class Stored:
        def __reduce__(self):
            return copyreg._reconstructor, (kind, object, None), state

    return pickle.loads(pickle.dumps(Stored()))


@pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)
@pytest.mark.parametrize("make", [binary, interaction])
@pytest.mark.parametrize("name", DEFAULTS)
def test_a_stated_default_makes_another_design(name, make, copier):
    unstated = make()
    stated = make(**{name: DEFAULTS[name]})
    assert copier(unstated) == unstated != copier(stated) == stated
    assert hash(copier(unstated)) == hash(unstated) != hash(copier(stated)) == hash(stated)
    assert copier(unstated).file_rules.stated_fields == {}
    assert copier(stated).file_rules.stated_fields == {name: DEFAULTS[name]}


@pytest.mark.parametrize("name", DEFAULTS)
def test_an_unstated_field_reads_as_its_default(name):
    assert getattr(binary(), name) == DEFAULTS[name]
    assert f"{name}: str = {DEFAULTS[name]!r}" in str(inspect.signature(gp.BinaryTrait))


@pytest.mark.parametrize("make", [binary, interaction])
@pytest.mark.parametrize("freq_of", [None, "population", "sample", "controls"])
def test_a_scan_takes_freq_of_from_its_file_only_if_it_is_unstated(make, freq_of, tmp_path):
    table = tmp_path / "study.tsv"
    table.write_text("EAF\tBETA\tN\n0.02\t0.7\t6000\n")
    design = make(freq_of=freq_of) if freq_of else make()
    expected = gp.power(make(freq_of=freq_of or "sample"), 0.02, 0.7, 6000)
    assert scanned_power(table, design, effect_from_file=True) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("stated", "run"), [({}, "firth-approx"), ({"test": "wald"}, "wald")])
def test_a_scan_takes_the_test_from_its_file_only_if_it_is_unstated(stated, run, tmp_path):
    table = tmp_path / "study.regenie"
    table.write_text(
        "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA\n"
        "1 100 rs1 A G 0.002 20000 ADD 0.1 0.3 0.11 0.13 NA\n"
    )
    study = {"prevalence": 0.01, "case_fraction": 0.02}
    expected = gp.power(gp.BinaryTrait(**study, test=run), 0.002, 1.8, 20_000)
    assert scanned_power(table, gp.BinaryTrait(**study, **stated), beta=1.8) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stored", "stated"),
    [
        # Release 0.1.0 had no `finite_sample`, and stored both defaults.
        ({"test": "wald", "freq_of": "population"}, {}),
        ({"test": "lrt", "freq_of": "sample"}, {"test": "lrt", "freq_of": "sample"}),
        # Commit bd7fe9c left out an unstated test.
        ({"finite_sample": True, "freq_of": "population"}, {}),
        ({"finite_sample": True, "test": "wald", "freq_of": "population"}, {"test": "wald"}),
    ],
)
def test_an_old_pickle_states_what_its_user_did(stored, stated):
    assert loaded_from(gp.BinaryTrait, STUDY | {"method": gp.Exact()} | stored) == binary(**stated)


@pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)
def test_a_default_residual_sd_gives_way_to_a_trait_sd(copier):
    design = copier(gp.QuantitativeTrait())
    assert (type(design.residual_sd), design.residual_sd) == (float, 1.0)
    assert design == gp.QuantitativeTrait(residual_sd=1)
    assert dataclasses.replace(design, trait_sd=2) == gp.QuantitativeTrait(trait_sd=2)
    assert dataclasses.replace(gp.QuantitativeTrait(trait_sd=2), trait_sd=None) == design


@pytest.mark.parametrize("residual_sd", [1, 1.0, 3])
def test_two_stated_standard_deviations_are_refused(residual_sd):
    with pytest.raises(gp.InputError, match="both given"):
        gp.QuantitativeTrait(residual_sd=residual_sd, trait_sd=2)
    with pytest.raises(gp.InputError, match="both given"):
        dataclasses.replace(gp.QuantitativeTrait(residual_sd=residual_sd), trait_sd=2)


@pytest.fixture(scope="module")
def constructions():
    """Each public dataclass that `record.designs` makes, with the arguments that it was given by name."""
    found = []

    def recording(kind):
        def construct(*arguments, **keywords):
            found.append((kind, inspect.signature(kind).bind(*arguments, **keywords).arguments))
            return kind(*arguments, **keywords)

        return construct

    with pytest.MonkeyPatch.context() as patch:
        for name in gp.__all__:
            if dataclasses.is_dataclass(getattr(gp, name)):
                patch.setattr(gp, name, recording(getattr(gp, name)))
        record.designs()
    return found


def made_or_refused(make, *arguments, **keywords):
    try:
        return make(*arguments, **keywords)
    except gp.InputError as error:
        return str(error)


def test_replacing_nothing_changes_nothing(constructions):
    for kind, given in constructions:
        made = kind(**given)
        assert dataclasses.replace(made) == made
        assert hash(dataclasses.replace(made)) == hash(made)


def test_replacing_a_field_is_like_constructing_with_it(constructions):
    """The new values are the field's default, and those that any object of the class was given."""
    for kind, given in constructions:
        made = kind(**given)
        for field in dataclasses.fields(kind):
            values = [other[field.name] for of, other in constructions if of is kind and field.name in other]
            if field.default is not dataclasses.MISSING and field.name != "seed":  # None picks a new seed
                values.append(field.default)
            for value in values:
                change = {field.name: value}
                replaced = made_or_refused(dataclasses.replace, made, **change)
                assert replaced == made_or_refused(kind, **given | change), (made, change)


def test_every_public_class_and_function_shows_its_source():
    public = [getattr(module, name) for module in (gp, plots) for name in module.__all__]
    for value in filter(callable, public):
        keyword = "class" if inspect.isclass(value) else "def"
        assert f"{keyword} {value.__name__}" in inspect.getsource(value)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("kind", [gp.InputError, gp.ConvergenceError, gp.GwaspowerWarning])
@pytest.mark.usefixtures("own_picklers")
def test_a_pickled_error_keeps_its_arguments_and_notes(kind, protocol):
    error = kind("freq is 2", 7)
    error.add_note("in row 3")
    pickled = pickle.dumps(error, protocol)
    loaded = pickle.loads(pickled)
    assert (type(loaded), loaded.args, loaded.__notes__) == (kind, ("freq is 2", 7), ["in row 3"])
    assert b"gwaspower." not in pickled


class OwnTrait(gp.BinaryTrait):
    """A user's subclass."""


def test_a_pickled_subclass_keeps_its_class():
    design = OwnTrait(**STUDY, test="wald")
    assert pickle.loads(pickle.dumps(design)) == design


def loaded_modules():
    return {name: module for name, module in sys.modules.items() if name.split(".")[0] == "gwaspower"}


def test_every_loaded_module_has_a_spec():
    assert {"gwaspower.scan", "gwaspower.simulation._simulate"} <= loaded_modules().keys()
    for name in loaded_modules():
        assert importlib.util.find_spec(name).name == name


def test_no_stand_in_for_an_old_module_hides_a_real_one():
    for name, module in loaded_modules().items():
        package = sys.modules.get(name.rpartition(".")[0])
        if package and (on_disk := PathFinder.find_spec(name, package.__path__)):
            assert module.__spec__.origin == on_disk.origin or on_disk.origin is None, name
    for name in ("gwaspower.questions", "gwaspower.designs.binary"):
        assert importlib.util.find_spec(name).origin.endswith("__init__.py")
