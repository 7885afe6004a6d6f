"""One study's volumes, in every layout that FreeSurfer writes."""

import pytest

from erpscreen.analysis.imaging import normalise
from erpscreen.analysis.recipe import ImagingRecipe
from erpscreen.errors import InputError
from erpscreen.formats.tables.regions import read_regions

STATS = """\
# Title Segmentation Statistics
# Measure lhCortex, lhCortexVol, Left hemisphere cortical gray matter volume, 200000.000000, mm^3
# Measure BrainSegVol-to-eTIV, BrainSegVol-to-eTIV, Ratio of BrainSegVol to eTIV, 0.750000, unitless
# Measure lhSurfaceHoles, lhSurfaceHoles, Number of defect holes in lh surfaces prior to fixing, 9, unitless
# Measure EstimatedTotalIntraCranialVol, eTIV, Estimated Total Intracranial Volume, 1000000.0, mm^3
# Measure SegmentedTotalIntraCranialVol, sTIV, Segmented Total Intracranial Volume, 1300000.0, mm^3
# ColHeaders  Index SegId NVoxels Volume_mm3 StructName normMean normStdDev normMin normMax normRange
  1  10  7010  7000.0  Left-Thalamus     85.1  9.9  20.0  119.0  99.0
  2  17  3020  {0}  Left-Hippocampus  70.2  7.1  30.0  100.0  70.0
"""
HEADER = (
    "Measure:volume Left-Thalamus-Proper Left-Hippocampus lhCortexVol BrainSegVol-to-eTIV "
    "lhSurfaceHoles EstimatedTotalIntraCranialVol"
)
HIPPOCAMPI = {"sub-01": 3000.5, "sub-02": 4000.5}


def assert_right(path, people=HIPPOCAMPI):
    for name, volume in people.items():
        found = normalise("mri", read_regions(path).of(name), ImagingRecipe(), "")
        expected = {"leftthalamus": 0.007, "lefthippocampus": volume / 1e6, "lhcortexvol": 0.2}
        assert found == pytest.approx(expected)


def write_table(path, names, separator="\t", transposed=False):
    rows = [HEADER.split()]
    for name, volume in zip(names, HIPPOCAMPI.values(), strict=True):
        rows.append([name, *f"7000.0 {volume} 200000.0 0.75 9.0 1000000.0".split()])
    rows = zip(*rows, strict=True) if transposed else rows
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    return path


@pytest.mark.parametrize("separator", "\t ,;")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("name", ["aseg.txt", "aseg.stats"])
def test_asegstats2table_with_each_delimiter_and_either_way_round(
    tmp_path, separator, transposed, name
):
    assert_right(write_table(tmp_path / name, HIPPOCAMPI, separator, transposed))


@pytest.mark.parametrize("form", ["{}_ses-1", "/fs/{}/", "/fs/{}/stats/aseg.stats"])
def test_a_subject_may_be_a_session_or_a_path(tmp_path, form):
    assert_right(write_table(tmp_path / "aseg.tsv", map(form.format, HIPPOCAMPI)))


def test_a_folder_of_subjects_and_one_stats_file(tmp_path):
    for name, volume in (HIPPOCAMPI | {"fsaverage": 1}).items():
        (tmp_path / name / "stats").mkdir(parents=True)
        (tmp_path / name / "stats/aseg.stats").write_text(STATS.format(volume))
    assert_right(tmp_path)
    assert len(read_regions(tmp_path).people) == 2
    assert_right(tmp_path / "sub-01", {"sub-01": 3000.5})
    assert_right(tmp_path / "sub-02/stats/aseg.stats", {"anyone": 4000.5})


@pytest.mark.parametrize("separator", "\t ")
@pytest.mark.parametrize(
    ("names", "message"),
    [(["0", "1"], "--subjects"), (["sub-01_ses-1", "sub-01_ses-2"], "one scan")],
)
def test_rows_that_could_go_to_the_wrong_person_are_refused(tmp_path, names, message, separator):
    with pytest.raises(InputError, match=message):
        read_regions(write_table(tmp_path / "aseg.txt", names, separator))
