# What the stages that count hear. Give what studio.yaml asks for, and speech, songs and programmed.
defaults: [studio, _self_]

songs: ???  # real music with its beats, from recipes/recorded.py and recipes/games.py
speech: ???  # a folder of talk, such as that of recipes/instruments.py
programmed: null  # see experiment/bars.yaml
recordings: {speech: ["${data.speech}/*.ogg", "${data.songs}/speech/*"]}
performances: {beats: 40, exercises: 0.35, invented: 0.15, other_meters: 0.3, looped: 0.2, overdubbed: 0.5, varied: 0.4}
