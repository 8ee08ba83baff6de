# @package _global_
# The bundled model's transcriber. Give what data/studio.yaml asks for.
# Thresholds that are fitted for the fewest errors would give up toms and open hi-hats, so none are.
defaults: [/clips@phases.live.data: hits, {override /data: studio}, {override /callbacks: none}, _self_]

model:
  transcriber:
    listener: 20  # it stays silent until `songs` trains it
    harmony: 32
    # About the highest thresholds whose F-measure on the validation kits is within 0.005 of the best.
    sure: 0.75
    likely: 0.65

phases:
  live:
    system:
      _target_: drumnet.training.systems.transcriber.TranscriberSystem
      optimizer: ${optimizer}
      loss: ${loss}
      learning_rate: 2e-3
    data:
      _target_: drumnet.training.datamodules.stored.TranscriberClips
      batch_size: 10
      excerpt_frames: 400
    trainer: {max_steps: 32000, val_check_interval: 4000, gradient_clip_val: 1.0}
    best: {monitor: f_measure/drums, mode: max}
