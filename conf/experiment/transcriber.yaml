# @package _global_
# The bundled model's transcriber.
model:
  transcriber: {}

data:
  groove: ???
  kits: ???

phases:
  transcriber:
    system:
      _target_: drumnet.training.transcriber.TranscriberSystem
      groove: ${data.groove}
      kits: ${data.kits}
      held_out_kits: ${data.held_out_kits}
      workers: ${data.workers}
      batch_size: 8
      clip_frames: 320
      validation_clips: 96
      invented_share: 0.2
      synthetic_share: 0.15
      learning_rate: 3e-3
    trainer:
      max_steps: 16000
      val_check_interval: 1000
      gradient_clip_val: 1.0
