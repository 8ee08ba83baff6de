# @package _global_
# The bundled model's beat tracker. Give data.groove.
model:
  beats: {}

phases:
  beats:
    system: &system
      _target_: drumnet.training.systems.beats.BeatSystem
      optimizer: ${optimizer}
      learning_rate: 4e-3
    data: &data
      _target_: drumnet.training.datamodules.beats.BeatData
      groove: ${data.groove}
      workers: ${data.workers}
      batch_size: 16
      validation_takes: 48
      invented_share: 0.3
      hinted_share: 0.0
    trainer: {max_steps: 8000, val_check_interval: 2000, gradient_clip_val: 2.0}
  # Having learned to reject half and double time, it learns to count them when --tempo asks for that.
  hints:
    system: {<<: *system, learning_rate: 1e-3}
    data: {<<: *data, hinted_share: 0.3}
    trainer: {max_steps: 6400, val_check_interval: 1600, gradient_clip_val: 2.0}
