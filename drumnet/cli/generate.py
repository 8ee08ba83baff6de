"""``drumnet generate``: the pattern model as a drum machine."""

from argparse import Namespace

from drumnet.cli.options import pipeline_options
from drumnet.cli.summary import counted
from drumnet.cli.terminal import report
from drumnet.errors import UsageError
from drumnet.generation.grooves import generate
from drumnet.io.files import require_not_an_input
from drumnet.io.midi import MIDI_SUFFIXES
from drumnet.io.note_maps import OutNoteMap
from drumnet.io.ownership import Claim
from drumnet.io.results.midi import MidiOptions, write_midi


def run(arguments: Namespace) -> int:
    output = arguments.output
    if output.suffix.lower() not in MIDI_SUFFIXES:
        raise UsageError(f"{output}: will be MIDI, so the name must end in {' or '.join(MIDI_SUFFIXES)}")
    require_not_an_input(output, arguments.prime, arguments.model, arguments.kit)
    options = {name: getattr(arguments, name) for name in ("bars", "tempo", "seed", "prime", "kit")}
    claim = Claim("generate", [output], arguments.prime, arguments.overwrite)
    claim.check()
    groove = generate(model=pipeline_options(arguments)["model"], **options)
    note_map = None if arguments.out_note_map is None else OutNoteMap(arguments.out_note_map, groove.notes)
    with claim.writing():
        write_midi(groove, output, MidiOptions(out_note_map=note_map))
    report(f"wrote {counted(arguments.bars, 'bar')} at {arguments.tempo:g} BPM to {output}")
    return 0
