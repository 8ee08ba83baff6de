# @package _global_
# Adapt `base` to the dataset at data.root. A phase for which it has no labels is left out.
inherit: true

phases:
  transcriber:
    system:
      _target_: drumnet.training.finetuning.TranscriberTuning
      corpus: &corpus
        root: ${data.root}
        reader: ${data.reader}
        labels: ${data.labels}
        offset: ${data.offset}
        split_by: ${data.split_by}
        validation: ${data.validation}
      workers: ${data.workers}
      batch_size: 12
      clip_frames: 260
      validation_clips: 48
      speed_spread: 0.03
      colour_spread: 0.2
      learning_rate: 1e-3
      # The rest is for the clips that are rendered.
      rendered_share: 0.15
      groove: ${data.groove}
      kits: ${data.kits}
      held_out_kits: ${data.held_out_kits}
      invented_share: 0.2
      synthetic_share: 0.15
      opening_share: 0.2
    trainer:
      max_steps: 1000
      val_check_interval: 100
      log_every_n_steps: 10
      gradient_clip_val: 1.0
  beats:
    system:
      _target_: drumnet.training.finetuning.BeatTuning
      corpus: *corpus
      groove: ${data.groove}
      workers: ${data.workers}
      batch_size: 8
      validation_takes: 16
      invented_share: 0.3
      hinted_share: 0.3
      learning_rate: 2e-4
    trainer:
      max_steps: 300
      val_check_interval: 150
      log_every_n_steps: 10
      gradient_clip_val: 2.0
  bars:
    system:
      _target_: drumnet.training.finetuning.BarTuning
      corpus: *corpus
      groove: ${data.groove}
      clips: {beats: 32, exercises: 0.0, invented: 0.3, other_meters: 0.27, looped: 0.2, overdubbed: 0.3, varied: 0.3}
      workers: ${data.workers}
      batch_size: 8
      validation_clips: 32
      trust: 0.3
      direct_weight: 0.3
      learning_rate: 1e-4
    trainer:
      max_steps: 300
      val_check_interval: 150
      log_every_n_steps: 10
      gradient_clip_val: 1.0
