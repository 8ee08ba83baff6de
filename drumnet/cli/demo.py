"""``drumnet demo``: a first result, with no data to find."""

from argparse import Namespace
from pathlib import Path

from drumnet.cli.summary import summary
from drumnet.cli.terminal import progress_bar
from drumnet.collection.folder import ResultFolder
from drumnet.collection.inputs import Take
from drumnet.data.synthesis.demo import demo_take
from drumnet.inference.analyzer import Analyzer
from drumnet.io.audio import write_audio
from drumnet.io.ownership import Claim
from drumnet.io.results import ENDINGS
from drumnet.io.results.pdf import has_engraver

_SAMPLE_RATE = 44_100


def run(arguments: Namespace) -> int:
    path, name, analyzer = arguments.output / "demo.wav", Path("demo"), Analyzer()
    formats = [each for each in ENDINGS if each != "pdf" or has_engraver()]
    folder = ResultFolder(arguments.output, formats, analyzer.made_by, arguments.overwrite)
    claim = Claim("demo", [path], overwrite=arguments.overwrite)
    claim.check()
    folder.check(Take(path, name))
    with progress_bar(path.name) as progress:
        with claim.writing():
            write_audio(path, demo_take()[0], _SAMPLE_RATE)
        take = Take(path, name)
        result = analyzer(path, progress=progress)
        folder.write_files(take, result)
    print(summary(result))
    print(f"\nWritten to {arguments.output}:")
    print(" ", *(each.name for each in [path, *folder.paths(take)]))
    print("\nLook at demo.png and listen to demo.clicks.wav. Then try your own: drumnet analyze take.wav")
    return 0
