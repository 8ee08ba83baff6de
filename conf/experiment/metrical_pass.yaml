# @package _global_
# The metrical pass, on what the transcriber of `base` hears in whole songs.
defaults: [/clips@phases.metrical_pass.data: songs, {override /data: songs}, {override /callbacks: none}, _self_]

model:
  metrical_pass: {}

phases:
  metrical_pass:
    system:
      _target_: drumnet.training.systems.metrical_pass.MetricalSystem
      optimizer: ${optimizer}
      learning_rate: 2e-3
    data:
      _target_: drumnet.training.datamodules.tracks.TrackData
      batch_size: 16
      songs_per_example: 3
      tracks_per_song: 2
      performances: ${data.performances}
    trainer: {max_steps: 4500, val_check_interval: 1000, gradient_clip_val: 2.0}
