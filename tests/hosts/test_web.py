"""The WebAssembly build: its module in Node, its package, and its page in a browser."""

import gzip
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import mido
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import drumnet
from drumnet.meters import meter_of

BUILD = [sys.executable, Path(__file__).parents[2] / "export" / "web" / "build.py"]
PATIENCE_MS = 180_000

PRELUDE = """
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createStream } from "drumnet";
const audio = new Float32Array(new Uint8Array(readFileSync("take.f32")).buffer);
const whole = (stream) => [...stream.process(audio), ...stream.flush()];
const fields = (e) => ({ hit: [e.drum, e.velocity], beat: [`${e.position}/${e.meter}`, e.tempo], lost: [] });
const print = (all) => all.forEach((e) => console.log([e.time, e.kind, ...fields(e)[e.kind]].join("\\t")));
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web") / "dist"
    subprocess.run([*BUILD, folder], check=True)
    return folder


@pytest.fixture(scope="module")
def audio(take):
    return np.r_[take[0], np.zeros(5 * 44100)].astype(np.float32)


@pytest.fixture(scope="module")
def node(site, audio, tmp_path_factory, need):
    """Run a program where the packed module is installed, and return what it prints."""
    need("npm")
    folder = tmp_path_factory.mktemp("app")
    subprocess.run(["npm", "pack", "--offline", "--silent", site], cwd=folder, check=True)
    with tarfile.open(folder / f"drumnet-{drumnet.__version__}.tgz") as package:
        package.extractall(folder / "node_modules", filter="data")
    (folder / "node_modules" / "package").rename(folder / "node_modules" / "drumnet")
    audio.tofile(folder / "take.f32")

    def run(program):
        (folder / "app.mjs").write_text(PRELUDE + program)
        done = subprocess.run(["node", "app.mjs"], cwd=folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    run.package = folder / "node_modules" / "drumnet"
    return run


def test_the_package_is_small_and_has_only_the_module(node):
    names = {"LICENSE", "README.md", "drumnet.d.ts", "drumnet.js", "drumnet.wasm", "package.json"}
    assert {path.name for path in node.package.iterdir()} == names
    assert sum(len(gzip.compress(path.read_bytes())) for path in node.package.iterdir()) <= 3e6


def test_the_types_name_all_that_a_stream_and_its_events_have(node):
    program = """
    const stream = await createStream({ sampleRate: 44100 });
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(stream)).slice(1);
    console.log([stream, ...whole(stream)].flatMap(Object.keys).concat(methods).join(" "));"""
    declared = re.findall(r"^  (?:readonly )?(\w+)[(:]", (node.package / "drumnet.d.ts").read_text(), re.M)
    assert set(node(program).split()) == set(declared)


@pytest.mark.parametrize("rate", [44100, 48000])
def test_the_module_gives_the_events_of_python_for_any_blocks(node, audio, check_against_python, rate):
    lines = node(f"""
    const stream = await createStream({{ sampleRate: {rate} }});
    const events = [], key = (a, b) => a.time - b.time || a.kind.localeCompare(b.kind);
    for (let at = 0; at < audio.length; at += 128) events.push(...stream.process(audio.slice(at, at + 128)));
    assert.deepEqual([...events, ...stream.flush()].sort(key), whole(stream).sort(key));
    print(whole(stream));""")
    assert check_against_python(lines, audio, rate) == {"hit", "beat", "lost"}


def test_the_modules_controls_act_as_pythons_options(node, audio, check_against_python):
    lines = node("""
    const wasm = readFileSync("node_modules/drumnet/drumnet.wasm");
    const stream = await createStream({ sampleRate: 44100, wasm });
    stream.setGate(0);
    assert.deepEqual(whole(stream), []);
    stream.setGate(-Infinity);
    stream.setSensitivity(-1, 0.5);
    stream.setSensitivity("snare", -1);
    stream.setTempoRange(200, 260);
    stream.process(audio.subarray(0, 9999).map(() => NaN));
    stream.reset();
    print(whole(stream));""")
    assert "beat" in check_against_python(lines, audio, sensitivity={"*": 0.5, "snare": -1}, tempo=(200, 260))


def test_each_of_the_modules_beats_has_pythons_time_signature(node, model, audio):
    names = node("""
    const stream = await createStream({ sampleRate: 44100 });
    stream.setTempoRange(200, 260);
    for (const e of whole(stream)) if (e.kind === "beat") console.log(e.timeSignature);""")
    stream = drumnet.Stream(model=model, tempo=(200, 260))
    wanted = [event.time_signature for event in stream.process(audio) if isinstance(event, drumnet.Beat)]
    assert names.split() == wanted and len(wanted) > 10


def test_the_module_refuses_wrong_arguments(node):
    assert (
        node("""
    await assert.rejects(createStream({ sampleRate: 4000 }), /from 8000 to 384000, not 4000/);
    await assert.rejects(createStream(), /not undefined/);
    const stream = await createStream({ sampleRate: 8000 });
    assert.throws(() => stream.process(new Int16Array(9)), /must be a Float32Array/);
    assert.throws(() => stream.setSensitivity("cowbell", 0), /cowbell is not one of kick, snare/);
    assert.throws(() => stream.setSensitivity(0, "1"), /from -1 to 1/);
    assert.throws(() => stream.setGate(NaN), /dBFS, not NaN/);
    assert.throws(() => stream.setTempoRange(120, 60), /must rise/);
    console.log(stream.version);""")
        == f"{drumnet.__version__}\n"
    )


def notes_of(data):
    """Each note's seconds, number and velocity."""
    messages = list(mido.MidiFile(file=io.BytesIO(data)))
    timed = zip(np.cumsum([message.time for message in messages]), messages, strict=True)
    return np.array([(time, each.note, each.velocity) for time, each in timed if each.type == "note_on"])


@pytest.mark.parametrize("names", [("4/4", "3/4"), ("12/8", "6/8"), ("7/8", "5/4"), ("4/4", "12/8")])
def test_midi_keeps_the_hits_times_and_puts_downbeats_on_bar_lines(node, site, names):
    first, second = map(meter_of, names)
    times = np.r_[2.9 + np.cumsum(np.linspace(0.5, 0.4, 14)), 40 + 0.7 * np.arange(6)]
    places = [(n % first.beats + 1, first) for n in range(-2, 6)]
    places += [(n % second.beats + 1, second) for n in range(12)]
    beats = [
        {
            "kind": "beat",
            "time": time,
            "tempo": 130 if time < 40 else 86,
            "position": position,
            "meter": meter.beats,
            "timeSignature": meter.name,
        }
        for time, (position, meter) in zip(times, places, strict=True)
    ]
    downbeats = [(beat["time"], 36) for beat in beats if beat["position"] == 1]
    hits = sorted([*downbeats, (0.0, 38), (0.01, 38), (21.3, 42), (50.0, 42)])
    events = json.dumps(
        beats + [{"kind": "hit", "time": t, "note": note, "velocity": 0.5} for t, note in hits]
    )
    program = f'const {{ midiFile }} = await import("{(site / "midi.js").as_uri()}");'
    data = bytes.fromhex(node(f'{program}console.log(Buffer.from(midiFile({events})).toString("hex"));'))
    np.testing.assert_allclose(notes_of(data), [(*hit, 64) for hit in hits], atol=1e-3)

    tick, start, bar, sounding, offsets, written = 0, 0, None, set(), [], []
    for message in mido.MidiFile(file=io.BytesIO(data)).tracks[0]:
        tick += message.time
        if message.type == "time_signature":
            assert bar is None or (tick - start) % bar == 0
            start, bar = tick, 4 * 480 * message.numerator // message.denominator
            written.append(f"{message.numerator}/{message.denominator}")
        elif message.type.startswith("note"):
            assert (message.note in sounding, message.channel) == (message.type == "note_off", 9)
            sounding ^= {message.note}
            offsets += [(tick - start) % bar] * (message.type == "note_on" and message.note == 36)
    assert offsets == [0] * len(downbeats) and not sounding
    assert names[0] in written and written[-1] == names[1]


def test_the_build_keeps_a_page_of_the_users_own(site, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    done = subprocess.run([*BUILD, tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and "index.html may be your own work" in done.stderr
    assert [path.read_text() for path in tmp_path.glob("[!.]*")] == ["mine"]


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(take, tmp_path_factory, need):
    """Its microphone plays the take."""
    need("chromium")
    soundfile.write(path := tmp_path_factory.mktemp("microphone") / "take.wav", take[0], 44100, "PCM_16")
    flags = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={path}"]
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=flags, timeout=300_000
        )


@pytest.fixture
def visit(browser, address):
    """Open the page. It may raise no error, send nothing, and fetch only its own files."""
    faults = []

    def check(request):
        if request.method != "GET" or not request.url.removeprefix("blob:").startswith(address):
            faults.append(request.url)

    def open_page(script="", **options):
        page = opened.enter_context(browser.new_context(**options)).new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", check)
        page.add_init_script(script)
        page.goto(address)
        expect(page.get_by_role("status").first).to_have_text("Ready")
        return page

    with ExitStack() as opened:
        yield open_page
    assert not faults


def downloaded(page):
    with page.expect_download() as event:
        page.get_by_role("button", name="Download MIDI").press("Enter")
    return event.value.suggested_filename, notes_of(Path(event.value.path()).read_bytes())


def wait_for_the_count(page):
    """Until a pad has lit up, and the pulse of the take, at 112 BPM, is shown."""
    page.wait_for_selector('#kit li:not([style*="--glow: 0.0"])', state="attached")
    expect(page.locator("#tempo")).to_have_text(re.compile(r"^(10[5-9]|11\d)$"))
    expect(page.locator("#count li.now")).to_have_count(1)


def colours_in_the_roll(page):
    return page.evaluate("""() => {
        const roll = document.querySelector("#roll"), [half, height] = [roll.width >> 1, roll.height];
        const pixels = roll.getContext("2d").getImageData(half, 0, half, height).data;
        return new Set(new Uint32Array(pixels.buffer)).size;
    }""")


def test_the_built_in_take_plays_by_keyboard_at_phone_width(visit):
    page = visit(viewport={"width": 320, "height": 640})
    empty = colours_in_the_roll(page)
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    wait_for_the_count(page)
    assert colours_in_the_roll(page) > empty + 20
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    for key in ["Tab", "Tab", "Tab", "Enter", "Shift+Tab", "ArrowLeft"]:
        page.keyboard.press(key)
    expect(page.locator("#status")).to_contain_text("Stopped")
    expect(page.locator("#amount")).to_have_text("-0.05")


@pytest.mark.parametrize("gains", [[1, 1], [0, 0, 3]])
def test_a_dropped_file_downloads_whole_as_midi_at_the_sliders_sensitivity(visit, model, take, gains):
    page, file = visit(), io.BytesIO()
    assert page.evaluate("new AudioContext().sampleRate") == 44100  # so the browser resamples nothing
    soundfile.write(file, (audio := take[0][:300_000])[:, None] * gains, 44100, "FLOAT", format="WAV")
    dropped = page.evaluate_handle(
        """(hex) => {
        const transfer = new DataTransfer();
        const bytes = Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));
        transfer.items.add(new File([bytes], "<b>take.wav"));
        return transfer;
    }""",
        file.getvalue().hex(),
    )
    page.get_by_label("Sensitivity").fill("-1")
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    page.keyboard.press("Space")
    expect(page.locator("#status")).to_have_text("Playing <b>take.wav")
    name, notes = downloaded(page)

    result = drumnet.analyze(audio, 44100, model=model, causal=True, sensitivity=-1)
    wanted = [(hit.time, result.notes[hit.drum], hit.velocity * 127) for hit in result.hits]
    assert name.endswith("take.mid") and len(wanted) > 10
    assert (
        abs(np.subtract(*(sorted(map(tuple, each), key=lambda n: n[1::-1]) for each in (notes, wanted))))
        <= [2e-3, 0, 1]
    ).all()
    expect(page.locator("#status")).to_contain_text("Stopped")  # at the file's end
    assert int(page.inner_text("#tally").split()[0]) == pytest.approx(len(wanted), rel=0.25)


def test_the_microphone_is_heard_untreated_and_is_let_go(visit):
    spy = """const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async (wanted) => (window.media = await open(wanted));"""
    page = visit(spy, permissions=["microphone"])
    page.get_by_role("button", name="Use the microphone").click()
    wait_for_the_count(page)
    settings = page.evaluate("media.getAudioTracks()[0].getSettings()")
    assert [settings[name] for name in ("echoCancellation", "noiseSuppression", "autoGainControl")] == [
        False
    ] * 3
    page.get_by_role("button", name="Stop").click()
    assert page.evaluate("media.getAudioTracks()[0].readyState") == "ended"
    name, notes = downloaded(page)
    assert name == "microphone.mid" and {36, 38, 42} <= set(notes[:, 1])


def test_the_page_says_when_the_microphone_is_refused_or_a_file_cannot_be_read(visit):
    page = visit(permissions=[])
    page.get_by_role("button", name="Use the microphone").click()
    expect(page.get_by_role("alert")).to_contain_text("The microphone was refused")
    page.set_input_files("#file", {"name": "<i>notes.wav", "mimeType": "audio/wav", "buffer": b"only words"})
    expect(page.get_by_role("alert")).to_contain_text("<i>notes.wav could not be read as audio")
    page.get_by_role("button", name="Play the built-in take").click()
    expect(page.locator("#status")).to_contain_text("Playing")
    expect(page.get_by_role("alert")).to_be_hidden()
