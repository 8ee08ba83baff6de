# @package _global_
# The bundled model's bar finder, pretrained and then fine-tuned, and its drum machine. Give data.groove,
# data.heard and data.programmed.
model:
  bars: {}
  generator: {}

data:
  held_out_every: 0  # to tune, keep every nth training take for validation; 0 trains and validates on all
  heard: null  # Groove as the transcriber hears it, from recipes/heard.py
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
      _target_: drumnet.training.patterns.PretrainingSystem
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
      gibbs_steps: 1
      learning_rate: 5e-4
    trainer:
      max_steps: 240
      val_check_interval: 40
      log_every_n_steps: 10
  finetuning:
    system:
      _target_: drumnet.training.patterns.FineTuningSystem
      groove: ${data.groove}
      held_out_every: ${data.held_out_every}
      clips: ${data.clips}
      heard: ${data.heard}
      heard_share: 0.2
      programmed: ${data.programmed}
      programmed_share: 0.2
      workers: ${data.workers}
      batch_size: 16
      validation_clips: 96
      trust: 0.3
      direct_weight: 0.3
      learning_rate: 4e-3
    trainer:
      max_steps: 13000
      val_check_interval: 1300
      gradient_clip_val: 1.0
  generator:
    system:
      _target_: drumnet.training.patterns_machine.MachineSystem
      groove: ${data.groove}
      invented_takes: 60
      batch_size: 128
      gibbs_steps: 5
      learning_rate: 4e-3
    trainer:
      max_steps: 2500
      val_check_interval: 500
