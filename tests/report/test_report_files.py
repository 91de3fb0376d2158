"""Pictures, and the commands that write them."""

import io
import json
import shutil
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageColor

import plumetrace
from plumetrace import InputError
from plumetrace.answer import Alternative, Source
from plumetrace.cli import demo
from plumetrace.report.files import write_report
from plumetrace.report.palette import HEAT, PAPER
from plumetrace.report.picture.answer import BANNERS, answer_sheet
from plumetrace.report.picture.painting import SHARPNESS, paint, paragraph
from plumetrace.report.picture.sheet import GAP_PX, Sheet
from plumetrace.report.plan.floors import View
from plumetrace.report.plan.places import Mode, pinned
from plumetrace.report.wording import POSITION_CAVEAT


def has_colour(image, colour):
    return (np.asarray(image.convert("RGB")) == ImageColor.getrgb(colour)).all(axis=-1).any()


def svg_texts(content):
    return {text.text for text in ElementTree.fromstring(content).iterfind(".//{*}text")}


def test_a_pair_of_vague_sources_hides_no_pin_of_a_single_one():
    def mode(letter, radius_m, *places):
        return Mode(letter, 0.1, [Source(zone="lab", x=x, y=y, radius_90_m=radius_m) for x, y in places])

    modes = [mode("A", 1.3, (3, 3)), mode("B", 3, (3.8, 3), (1, 3)), mode("C", 3, (1, 1))]
    pins = pinned(modes, View.fitted((0, 0, 6, 4), 400, 400, margin_px=0))
    assert [own.letter for own, _ in pins] == ["A", "B", "C"]


def test_the_picture_pins_only_the_places_that_it_lists(case):
    found = case("one source")
    spots = [Source(zone="study", x=7.4 + x, y=y, radius_90_m=0.1) for x in range(4) for y in (0.5, 1.8)]
    others = [Alternative(probability=0.05, sources=[spot]) for spot in spots]
    sheet = answer_sheet(replace(found, answer=found.answer.model_copy(update={"alternatives": others})))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert svg_texts(paint(sheet, "svg")) & set("ABCDEFGHI") == set("ABCD")


@pytest.mark.parametrize("name", ["two modes", "no shapes", "poor fit", "no release"])
def test_the_picture_has_its_verdicts_banner_and_heat_only_where_there_is_a_place(case, tmp_path, name):
    write_report(case(name), tmp_path / "answer.PNG")
    with Image.open(tmp_path / "answer.PNG") as image:
        corner = image.convert("RGB").getpixel([SHARPNESS * (GAP_PX + 4)] * 2)
        assert corner == ImageColor.getrgb(BANNERS[case(name).answer.status][0])
        assert has_colour(image, HEAT[1][1]) == (name == "two modes")
    parts = [drawing.description for _, _, drawing in answer_sheet(case(name)).placed]
    assert (POSITION_CAVEAT in parts) == (name == "two modes")


def test_names_like_mathtext_or_html_stay_text_in_pictures(case, folder, odd, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plumetrace.check(folder / "storeys.yaml", plot=tmp_path / "plan.svg")
        answer = paint(answer_sheet(case("three sources")), "svg")
    assert {odd.zone, odd.other, f"Level {odd.level}"} <= svg_texts((tmp_path / "plan.svg").read_bytes())
    assert odd.other in svg_texts(answer)


def test_a_users_matplotlib_settings_do_not_change_a_picture():
    sheet = Sheet.of(paragraph("100% of $5_", 200))
    plain = paint(sheet, "png")
    with matplotlib.rc_context({"text.usetex": True, "font.family": "serif", "savefig.bbox": "tight"}):
        assert paint(sheet, "png") == plain


@pytest.mark.parametrize("text", ["W" * 90, "MMM WWW " * 12, "病院の待合室 " * 9])
def test_wide_letters_wrap_inside_their_paragraph(text):
    drawing = paragraph(text, 300, 19, bold=True)
    assert "".join(item.text for item in drawing.items).replace(" ", "") == text.replace(" ", "")
    drawing.width = 500  # So that what runs over is not cut off.
    with Image.open(io.BytesIO(paint(Sheet.of(drawing), "png"))) as image:
        beyond = np.asarray(image.convert("RGB"))[:, SHARPNESS * (GAP_PX + 300) :]
    assert (beyond == ImageColor.getrgb(PAPER)).all()


def test_localize_writes_a_report_beside_its_json(run, case, flat_store, tmp_path):
    (tmp_path / "log.csv").write_text(case("one source").readings.to_csv())
    options = ["--method", "exact", "--samples", "50", "--json", "--report", "r.html"]
    result = run("localize", "flat", "log.csv", "--store", flat_store, *options, cwd=tmp_path)
    assert json.loads(result.stdout)["zones"][0]["zone"] == "study", result.stderr
    assert "The release is in study" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("r.txt", "must end in"),
        ("absent/r.png", "no folder"),
        ("taken.png", "is a folder"),
        ("x" * 300 + ".png", "too long"),
    ],
    ids=["suffix", "no folder", "a folder", "too long"],
)
def test_a_bad_path_is_refused_before_any_work(flat_file, tmp_path, name, reason):
    (tmp_path / "taken.png").mkdir()
    path, store = tmp_path / name, tmp_path / "store"
    # Neither the building nor the log exists, so only an earlier check can give this reason.
    with pytest.raises(InputError, match=reason):
        plumetrace.localize("castle", "absent.csv", store=store, report=path)
    with pytest.raises(InputError, match=reason):
        demo.demo(store=str(store), report=path)
    with pytest.raises(InputError, match=reason):
        plumetrace.check(flat_file, plot=path)
    assert [entry.name for entry in tmp_path.iterdir()] == ["taken.png"]


def test_the_demo_writes_a_report_and_says_where(folder, small_store, odd, tmp_path, monkeypatch, capsys):
    # On a small building, whose finished shards the demo's build finds in the store.
    shutil.copytree(folder / "store", tmp_path / "store")
    monkeypatch.setattr(plumetrace, "build", partial(plumetrace.build, settings=folder / "settings.yaml"))
    for name, value in {"BUILDING": folder / "storeys.yaml", "ZONE": odd.zone, "SOURCE": (8, 5)}.items():
        monkeypatch.setattr(demo, name, value)
    monkeypatch.chdir(tmp_path)
    demo.demo(store="store")
    report = tmp_path.resolve() / "demo-report.html"
    assert str(report) in capsys.readouterr().out
    assert "The release is in &lt;img" in report.read_text(encoding="utf-8")
