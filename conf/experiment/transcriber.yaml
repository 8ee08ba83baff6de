# @package _global_
# The bundled model's transcriber. Give data.groove and data.kits.
model:
  transcriber: {}

phases:
  transcriber:
    system:
      _target_: drumnet.training.transcriber.TranscriberSystem
      groove: ${data.groove}
      kits: ${data.kits}
      held_out_kits: ${data.held_out_kits}
      workers: ${data.workers}
      batch_size: 6
      clip_frames: 430
      validation_clips: 48
      invented_share: 0.2
      synthetic_share: 0.15
      learning_rate: 3e-3
    trainer:
      max_steps: 11500
      val_check_interval: 1150
      gradient_clip_val: 1.0
