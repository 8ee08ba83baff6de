# @package _global_
# The bundled model's bar finder, before `songs`, and its drum machine. Give data.groove and data.programmed.
model:
  bars: {}
  generator: {}

data:
  held_out_every: 0  # to tune, keep every nth training take for validation; 0 trains and validates on all
  heard: null  # Groove as it is transcribed, from recipes/heard.py
  programmed: null  # more grooves in Groove's layout, such as those of recipes/programmed.py
  clips:  # see ClipSource
    beats: 40
    exercises: 0.3
    invented: 0.15
    other_meters: 0.2
    looped: 0.2
    overdubbed: 0.5
    varied: 0.4

phases:
  pretraining:
    system:
      _target_: drumnet.training.systems.bars.PretrainingSystem
      optimizer: {_target_: torch.optim.Adam, _partial_: true}
      scheduler: null
      learning_rate: 5e-4
      gibbs_steps: 1
    data: &data
      _target_: drumnet.training.datamodules.bars.BarData
      groove: ${data.groove}
      held_out_every: ${data.held_out_every}
      clips: ${data.clips}
      heard: ${data.heard}
      heard_share: 0.2
      programmed: ${data.programmed}
      programmed_share: 0.2
      workers: ${data.workers}
      batch_size: 8
      validation_clips: 16
    # It gains nothing where all bars have labels; see docs/patterns.md.
    trainer: {max_steps: 0, val_check_interval: 40, log_every_n_steps: 10}
  finetuning:
    system:
      _target_: drumnet.training.systems.bars.BarSystem
      optimizer: ${optimizer}
      learning_rate: 4e-3
      trust: 0.3
      direct_weight: 0.3
    data: {<<: *data, batch_size: 16, validation_clips: 96}
    best: {monitor: validation/loss, mode: min}
    trainer: {max_steps: 13000, val_check_interval: 1300, gradient_clip_val: 1.0}
  generator:
    system:
      _target_: drumnet.training.systems.bars.GeneratorSystem
      # Not Muon: it would magnify the faint directions of a gradient that is mostly sampling noise.
      optimizer: {_target_: torch.optim.AdamW, _partial_: true}
      scheduler: {_target_: torch.optim.lr_scheduler.LinearLR, _partial_: true, start_factor: 1, end_factor: 0}
      learning_rate: 4e-3
      gibbs_steps: 5
    data:
      _target_: drumnet.training.datamodules.bars.GeneratorData
      groove: ${data.groove}
      invented_takes: 60
      batch_size: 128
      validation_clips: ${.batch_size}
    trainer: {max_steps: 2500, val_check_interval: 500}
