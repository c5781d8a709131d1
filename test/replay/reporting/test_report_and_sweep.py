import json
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from replay_helpers import at, mixture, read_raw, transform, write_bag

from gauss_bary_ros.replay import replay
from gauss_bary_ros.replay._reporting import _steps

AWKWARD = "</script><b>{{plotly}}<!--"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def page_data(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text())[1])


@pytest.fixture
def offset_bag(tmp_path):
    """Truth at the origin; one input 1 m to its left, and one in another frame 0.5 m right."""
    messages = [transform("/tf_static", at(0), AWKWARD, "mast", x=10.0)]
    for stamp in at(0), at(0.1), at(0.2):
        messages += [
            mixture("/answers", stamp, [[0, 0]], frame=AWKWARD),
            mixture(f"/{AWKWARD}", stamp, [[-1, 0]], frame=AWKWARD),
            mixture("/b", stamp, [[-9.5, 0]], frame="mast"),
        ]
    options = {"overrides": {"measure": "forward_kl", "frame": AWKWARD}, "truth": "/answers"}
    replay(write_bag(tmp_path / "in", messages), tmp_path / "out", **options)
    return tmp_path / "out"


def test_report_scores_the_inputs_in_the_output_frame(cli, offset_bag, tmp_path):
    code, text, _ = cli("report", offset_bag, "--truth", "/answers", "-o", "page.html", "--json")
    scores = {row["source"]: (row["gospa"], row["nees"]) for row in json.loads(text)["scores"]}
    assert code == 0
    assert scores == {
        f"/{AWKWARD}": pytest.approx((1, 1)),
        "/b": pytest.approx((0.5, 0.25)),
        "fused": pytest.approx((0.25, 0.25**2 / (1 + 0.75**2))),
    }
    steps = page_data(tmp_path / "page.html")["steps"]
    assert [step["objects"]["/b"][0][:4] for step in steps] == [[0.5, 0, 1, 1]] * 3


def test_page_is_self_contained_and_names_stay_text(cli, offset_bag, tmp_path):
    cli("report", offset_bag, "-o", "page.html")
    tags = Page((tmp_path / "page.html").read_text()).tags
    assert [tag for tag, _ in tags if tag in ("script", "b")] == ["script"] * 3
    assert not any({"src", "href"} & attributes.keys() for _, attributes in tags)
    assert page_data(tmp_path / "page.html")["facts"]["frame"] == AWKWARD
    assert "--force" in cli("report", offset_bag, "-o", "page.html")[2]


def drawn(path, script=""):
    """The page as Chromium has it after `script`."""
    path.write_text(path.read_text() + f"<script>{script}</script>")
    options = "headless disable-gpu no-first-run disable-background-networking dump-dom"
    options += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *(f"--{option}" for option in options.split())]
    command += [f"--user-data-dir={path.parent / 'profile'}", path.as_uri()]
    return Page(subprocess.run(command, capture_output=True, text=True, timeout=120).stdout)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_draws_the_page_and_jumps_to_what_is_withheld(cli, tmp_path):
    messages = []
    for step in range(5):
        messages += [
            mixture("/truth", at(step / 10), [[0, 0]]),
            mixture(f"/{AWKWARD}", at(step / 10), [[0.5, 0]]),
            mixture("/b", at(step / 10), [[-0.5, 0], [50, 0]][: 1 + (step == 3)]),
        ]
    bag = write_bag(tmp_path / "in", messages)
    cli("report", bag, "-p", "input.b.starts_tracks:=false", "-o", "page.html")
    page = drawn(tmp_path / "page.html", "document.querySelector('[data-kind=withheld]').click()")
    plots = [a["id"] for _, a in page.tags if "js-plotly-plot" in a.get("class", "")]
    assert plots == ["gospa", "nees", "withheld"]  # A closed form has no iterations to show.
    assert f"/{AWKWARD}" in page.texts
    assert "b" not in [tag for tag, _ in page.tags]
    start = next(n for n, text in enumerate(page.texts) if text.startswith("gauss-bary explain"))
    command = "".join(page.texts[start : start + 2])
    assert command.endswith(" --at 0.3 --track b:2")
    assert "It is withheld" in cli(*shlex.split(command)[1:])[1]


def test_long_bag_is_thinned_but_keeps_its_worst_cycle(cli, drive, tmp_path, monkeypatch):
    summary = replay(drive, tmp_path / "out", overrides={"measure": "bhattacharyya"})
    monkeypatch.setattr(_steps, "_MOST_STEPS", 7)
    cli("report", "out", "-o", "page.html")
    steps = page_data(tmp_path / "page.html")["steps"]
    assert len(steps) == 7
    assert max(step["figures"]["iterations"]["spent"] for step in steps) == summary.most_iterations


def test_a_step_of_several_cycles_shows_the_one_that_withholds_most(cli, tmp_path, monkeypatch):
    messages = []
    for step in range(8):
        messages += [
            mixture("/a", at(step / 10), [[0, 0]]),
            mixture("/b", at(step / 10), [[0, 1], [50, 0]][: 1 + (step == 6)]),
        ]
    monkeypatch.setattr(_steps, "_MOST_STEPS", 2)
    bag = write_bag(tmp_path / "in", messages)
    cli("report", bag, "-p", "input.b.starts_tracks:=false", "-o", "page.html")
    step = page_data(tmp_path / "page.html")["steps"][1]
    assert (step["time"], step["peaks"]["withheld"]) == (0.6, [1, 50, 0])
    assert [row[-3:-1] for row in step["objects"]["/b"]] == [["1", "fused"], [None, "unconfirmed"]]


def test_scene_has_boxes_classes_slanted_ellipses_and_the_vehicle(cli, tmp_path):
    covariance = np.eye(5)
    covariance[:2, :2] = [[2.5, 1.5], [1.5, 2.5]]
    box = {"fields": ("x", "y", "yaw", "length", "width"), "covariances": [covariance]}
    messages = [
        transform("/tf_static", at(0), "map", "base_link", x=-7.0),
        mixture("/a", at(0), [[1, 2, 0.3, 4.5, 1.8]], labels=np.array([2], np.uint16), **box),
    ]
    cli("report", write_bag(tmp_path / "in", messages), "-o", "page.html")
    (step,) = page_data(tmp_path / "page.html")["steps"]
    assert step["vehicle"] == [-7, 0, 0]
    for (row,) in step["objects"]["/a"], step["objects"]["fused"]:
        assert (row[:4], row[7:11]) == ([1, 2, 1, 2], [0.3, 4.5, 1.8, 2])
        assert np.tan(row[4]) == pytest.approx(-1, abs=0.01)


def test_raw_bag_replay_output_and_plain_recording_report_alike(cli, drive, tmp_path):
    replay(drive, tmp_path / "out")
    write_bag(tmp_path / "recording", read_raw(tmp_path / "out"))
    raw, replayed, recorded = (
        json.loads(cli("report", bag, "-o", "page.html", "--force", "--json")[1])["scores"]
        for bag in (drive, "out", "recording")
    )
    assert raw == replayed == recorded
    assert len(raw) == 4


def test_report_shows_drops(cli, tmp_path):
    messages = [mixture("/a", at(k / 10), [[0, 0], [float("nan"), 0]]) for k in range(3)]
    cli("report", write_bag(tmp_path / "in", messages), "-o", "page.html")
    steps = page_data(tmp_path / "page.html")["steps"]
    assert [step["figures"]["drops"]["a: not_finite"] for step in steps] == [1, 2, 3]


def test_truth_in_another_frame_is_refused(cli, tmp_path):
    messages = [mixture("/a", at(0), [[0, 0]]), mixture("/truth", at(0), [[0, 0]], frame="utm")]
    code, _, error = cli("report", write_bag(tmp_path / "in", messages), "-o", "page.html")
    assert code == 2
    assert "-p frame:=utm" in error
    assert cli("report", "in", "-o", "page.html", "--truth", "")[0] == 0


def test_recording_without_its_inputs_or_settings_is_drawn_in_the_outputs_frame(cli, tmp_path):
    fused = mixture("/car/fusion/fused", at(0), [[11, 0]])
    cli("report", write_bag(tmp_path / "alone", [fused]), "-o", "alone.html")
    assert list(page_data(tmp_path / "alone.html")["steps"][0]["objects"]) == ["fused", "truth"]

    mount = transform("/tf_static", at(0), "map", "mast", x=10.0)
    messages = [mount, mixture("/a", at(0), [[1, 0]], frame="mast"), fused]
    cli("report", write_bag(tmp_path / "both", messages), "-o", "both.html")
    data = page_data(tmp_path / "both.html")
    assert data["inputs"] == ["/a"]
    assert data["steps"][0]["objects"]["/a"][0][:2] == [11, 0]


def test_sweep_has_a_row_for_each_input_and_combination(cli, drive):
    options = "--measures ise,w2 --budgets 0,500 --end 1 --json"
    rows = json.loads(cli("sweep", drive, *options.split())[1])["rows"]
    inputs, fused = rows[:3], rows[3:]
    assert [row["source"] for row in inputs] == ["/camera/tracks", "/lidar/tracks", "/radar/tracks"]
    assert [(row["measure"], row["iteration_budget"]) for row in fused] == [
        (measure, budget) for measure in ("l2", "wasserstein") for budget in (0, 500)
    ]
    assert [row["iterations_per_cycle"] > 0 for row in fused] == [False, True] * 2
    assert max(row["gospa"] for row in fused) < max(row["gospa"] for row in inputs)


def test_sweep_tries_every_measure_by_default_and_needs_no_truth(cli, tmp_path):
    code, text, _ = cli("sweep", write_bag(tmp_path / "in", [mixture("/a", at(0), [[0, 0]])]))
    assert (code, text.count("| fused")) == (0, 10)
    assert "--truth" in text
    assert "GOSPA" not in text


def test_sweep_varies_any_parameter_and_refuses_a_bad_value(cli, drive):
    code, text, _ = cli("sweep", drive, "--vary", "input.radar.weight:=[0, 2]", "--end", 0.3)
    assert (code, text.count("| fused")) == (0, 2)
    assert cli("sweep", drive, "--measures", "l2,l3")[0] == 2
    assert cli("sweep", drive, "--vary", "alpha:=0.5")[0] == 2


def test_report_shows_how_an_input_agrees_with_the_reference(cli, tmp_path):
    messages = [
        mixture(topic, at(step / 10), [[30 * car, y] for car in range(4)], variance=0.1)
        for step in range(60)
        for topic, y in (("/a", 0.0), ("/b", 1.5))
    ]
    replay(write_bag(tmp_path / "in", messages), tmp_path / "out", overrides={"reference": "a"})
    warnings = cli("report", "out", "-o", "page.html")[2]
    (row,) = page_data(tmp_path / "page.html")["agreements"]
    assert (row["input"], row["share_matched"]) == ("b", pytest.approx(1, abs=0.05))
    assert row["offset_y"] == pytest.approx(1.5, abs=0.05)
    assert "warning: b: " in warnings
