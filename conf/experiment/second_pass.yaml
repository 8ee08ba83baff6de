# @package _global_
# The bundled model's second pass. Give what data/studio.yaml asks for.
defaults: [/clips@phases.second_pass.data: hits, {override /data: studio}, _self_]

model:
  second_pass: {}

phases:
  second_pass:
    system:
      _target_: drumnet.training.systems.second_pass.SecondPassSystem
      optimizer: ${optimizer}
      learning_rate: 1.5e-3
    data:
      _target_: drumnet.training.datamodules.stored.SecondPassClips
      batch_size: 20
    trainer: {max_steps: 24000, val_check_interval: 2000, gradient_clip_val: 1.0}
    best: {monitor: validation/loss, mode: min}
