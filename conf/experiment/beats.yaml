# @package _global_
# The bundled model's beat tracker. Give data.groove.
model:
  beats: {}

phases:
  beats:
    system:
      _target_: drumnet.training.beats.BeatSystem
      groove: ${data.groove}
      workers: ${data.workers}
      batch_size: 16
      validation_takes: 48
      invented_share: 0.3
      learning_rate: 4e-3
    trainer:
      max_steps: 8000
      val_check_interval: 2000
      gradient_clip_val: 2.0
