# @package _global_
# The listener, beat tracker and bar finder of `base` go on together, on what its transcriber hears in whole songs.
defaults: [/clips@phases.songs.data: songs, {override /data: songs}, {override /callbacks: none}, _self_]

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
      excerpt_frames: 1728
      batch_size: 16
      songs_per_example: 3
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
        clips: ${data.performances}
    trainer: {max_steps: 6000, val_check_interval: 1000, gradient_clip_val: 2.0}
