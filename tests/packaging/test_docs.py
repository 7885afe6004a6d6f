import re

import pytest

from support import ROOT

PAGES = [
    *(ROOT / name for name in ("README.md", "hardware/README.md", "models/CARD.md")),
    *sorted((ROOT / "docs").glob("*.md")),
]


def test_every_hazard_names_a_test_that_exists():
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "safety.md").read_text())
    assert len(named) > 20
    assert [name for name in named if f"def {name}(" not in sources] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readmes_figures_are_the_cards(bundle):
    card = bundle.manifest.card
    rows = re.findall(
        r"\| (\d+) \| (\d+%) \| (\d+%) \| (\d+%) \|", (ROOT / "README.md").read_text()
    )
    on_the_card = [
        (
            str(row["people"]),
            *(
                f"{share:.0%}"
                for share in (
                    row["refer"],
                    row["inconclusive"] + row["no_result"],
                    row["no_referral"],
                )
            ),
        )
        for row in card["results"]
    ]
    assert len(rows) == 5
    assert set(rows) <= set(on_the_card)
    assert round(10 * (1 - card["headline"]["ppv_at_10_percent"])) == 4  # "four to seven"
    ill, well = 0.1 * card["headline"]["sensitivity"], 0.9 * 2 / 12
    assert round(10 * well / (well + ill)) == 7
    assert 0.27 < 1 - card["headline"]["sensitivity"] < 0.4  # "about a third"


def test_the_card_leads_with_the_patients_who_had_no_part_in_training(bundle):
    card = bundle.manifest.card
    (unseen,) = (
        row
        for row in card["results"]
        if (row["group"], row["tested"]) == ("patients", "Never seen")
    )
    assert card["summary"][0].startswith(f"**It misses {1 - unseen['refer']:.0%} of patients")
    ill, well = 0.1 * unseen["refer"], 0.9 * 3 * 3 / 59
    assert f"three times as many there, about {round(well / (well + ill), 1):.0%} are." in " ".join(
        card["summary"]
    )


def test_every_picture_is_shown_somewhere():
    text = "".join(page.read_text() for page in PAGES)
    assert [
        p.name for p in (ROOT / "docs/images").iterdir() if f"images/{p.name}" not in text
    ] == []


def test_every_path_in_the_architecture_exists():
    roots = [
        ROOT,
        ROOT / "device/erpscreen",
        ROOT / "training",
        ROOT / "firmware_bridge",
        ROOT / "core_ext",
    ]
    paths = re.findall(
        r"`([\w/]+/[\w/]*\.(?:py|pyx|pxi|h))`", (ROOT / "docs/architecture.md").read_text()
    )
    assert len(paths) > 20
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []
