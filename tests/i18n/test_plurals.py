import json
import pickle

import numpy as np
import polib
import pytest

from erpscreen.errors import InputError, join_names
from erpscreen.findings import Code, Finding, in_english, sentence, warning
from erpscreen.i18n import (
    as_data,
    from_data,
    lazy_ntr,
    lazy_tr,
    message_of,
    ntr,
    translated,
    use_language,
)
from erpscreen.i18n.languages import Languages, template
from erpscreen_bridge.amplifier import Message, SelfTestError

POLISH = "nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : 2);"
RUSSIAN = POLISH.replace("n==1", "n%10==1 && n%100!=11")
ENGLISH = ("One beep for {who}", "{count} beeps for {who}")


def po(header, *forms):
    lines = ['msgid ""', f'msgstr "Plural-Forms: {header}\\n"', ""]
    lines += [f'msgid "{ENGLISH[0]}"', f'msgid_plural "{ENGLISH[1]}"']
    return "\n".join(lines + [f'msgstr[{i}] "{form}"' for i, form in enumerate(forms)])


def added(root, text):
    Languages(root).add("xx.po", text.encode())
    return use_language(Languages(root).load("xx"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (po(POLISH, "a {who}", "{count}b {who}", "{count}c {who}"), "a X,2b X,5c X,21c X"),
        (po(RUSSIAN, "{count}a {who}", "{count}b {who}", "{count}c {who}"), "1a X,2b X,5c X,21a X"),
        (po("nplurals=1; plural=0;", "{count} {who}", ""), "1 X,2 X,5 X,21 X"),
        (f'msgid "{ENGLISH[1]}"\nmsgstr "{{count}} {{who}}"', "1 X,2 X,5 X,21 X"),
        (
            po("nplurals=INTEGER; plural=EXPRESSION;", "", "") + '\n\nmsgid "a"\nmsgstr "b"',
            "One beep for X,2 beeps for X,5 beeps for X,21 beeps for X",
        ),
    ],
    ids=["polish", "russian", "one form", "from before plurals", "plurals left out"],
)
def test_a_language_has_its_own_forms(tmp_path, text, expected):
    counts = (1, 2, np.int64(5), 21)
    with added(tmp_path, text):
        assert ",".join(ntr(*ENGLISH, n, who="X") for n in counts) == expected
        assert ",".join(translated(lazy_ntr(*ENGLISH, n, who="X")) for n in counts) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (po(header, "{count} {who}", "{count} {who}"), "header that cannot be used")
            for header in (
                "nplurals=INTEGER; plural=EXPRESSION;",
                "nplurals=2; plural=n;",
                "nplurals=2; plural=1/n;",
                "nplurals=2; plural=print(n);",
            )
        ),
        (po(POLISH, "{who}", "{count} {who}"), "must give 3 forms"),
        (po(POLISH, "{who}", "{who}", "{count} {who}"), r"msgstr\[1\]"),
        (po(POLISH, "a", "{count} {who}", "{count} {who}"), r"msgstr\[0\]"),
        (po(RUSSIAN, "{who}", "{count} {who}", "{count} {who}"), r"msgstr\[0\]"),
        (po("nplurals=1; plural=0;", "{count} {who.real}"), r"msgstr\[0\]"),
    ],
)
def test_bad_plurals_are_refused_with_their_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        added(tmp_path, text)


def test_the_templates_plural_entries_can_be_filled_in(tmp_path):
    entries = polib.pofile(template())
    entries.find("The sound output stuttered once.").msgstr_plural = {0: "Une.", 1: "{count} fois."}
    with added(tmp_path, str(entries)):
        said = [sentence(warning(Code.SOUND_STUTTERED, count=count)) for count in (1, 2)]
    assert said == ["Une.", "2 fois."]


def test_a_message_stays_translatable_as_data_and_pickled(tmp_path):
    names = join_names(["{0}", "b", "c"], 1)
    message = lazy_tr("{name} is empty; copy or export it again.", name=names)
    copies = (
        from_data(json.loads(json.dumps(as_data(message)))),
        pickle.loads(pickle.dumps(message)),
    )
    for copy in copies:
        assert copy == "{0} and 2 more is empty; copy or export it again."
        with use_language(Languages(tmp_path).load("es")):
            assert translated(copy).startswith("{0} y 2 más está vacío")


def test_an_amplifiers_error_is_translated_from_a_stored_finding(tmp_path):
    cause = Message("{port} is in use by another program; close that program.", port="{p}")
    error = SelfTestError(cause)
    stored = warning(Code.SELF_TEST_FAILED, detail=message_of(error)).model_dump_json()
    finding = Finding.model_validate_json(stored)
    with use_language(Languages(tmp_path).load("es")):
        assert "autocomprobación. Otro programa está usando {p};" in sentence(finding)
        assert in_english([finding]) == [str(error)] == [finding.figures["detail"]]
