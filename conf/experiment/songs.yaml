# @package _global_
# The listener, beat tracker and bar finder of `base` go on together, on what its transcriber hears in whole songs.
# Give what data/studio.yaml asks for, and data.speech, data.songs and data.programmed.
defaults: [/clips@phases.songs.data: studio, {override /data: studio}, {override /callbacks: none}, _self_]

data:
  songs: null  # real music with its beats, from recipes/recorded.py
  speech: ???  # a folder of talk, such as that of recipes/instruments.py
  programmed: null  # see bars.yaml
  recordings: {speech: ["${data.speech}/*.ogg"]}

phases:
  songs:
    system:
      _target_: drumnet.training.systems.songs.SongSystem
      optimizer: ${optimizer}
      learning_rate: 2e-3
      trust: 0.3
      direct_weight: 0.3
    data:
      _target_: drumnet.training.datamodules.songs.SongData
      clips: 24000
      validation_clips: 250
      clip_frames: 1900
      excerpt_frames: 1728
      band_share: 0.6
      songs: ${data.songs}
      recorded_share: 0.08
      batch_size: 16
      songs_per_example: 2
      beats:
        _target_: drumnet.training.datamodules.beats.BeatData
        _partial_: true
        groove: ${data.groove}
        validation_takes: 1
        invented_share: 0.3
        hinted_share: 0.2
      bars:
        _target_: drumnet.training.datamodules.bars.BarData
        _partial_: true
        groove: ${data.groove}
        validation_clips: 1
        programmed: ${data.programmed}
        programmed_share: 0.15
        clips: {beats: 40, exercises: 0.35, invented: 0.15, other_meters: 0.3, looped: 0.2, overdubbed: 0.5, varied: 0.4}
    trainer: {max_steps: 8000, val_check_interval: 1000, gradient_clip_val: 2.0}
