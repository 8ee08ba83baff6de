# @package _global_
# Both passes of `base` go on among clips that are not rearranged. Then the second is the first's teacher, on
# recordings that have no labels. Give what data/studio.yaml asks for.
defaults:
  - /clips@phases.second_pass.data: hits
  - /clips@phases.taught.data: hits
  - override /data: studio
  - override /callbacks: none  # see live.yaml
  - _self_

data:
  unlabelled:
    - ${data.sounds}/loops/*.ogg
    - ${data.sounds}/stems/*/drums/*beat.ogg
    - /usr/share/games/fretsonfire/data/songs/sectoid/*/song.ogg

phases:
  second_pass:
    system:
      _target_: drumnet.training.systems.second_pass.SecondPassSystem
      optimizer: ${optimizer}
      learning_rate: 2e-4
    data:
      _target_: drumnet.training.datamodules.stored.SecondPassClips
      batch_size: 20
      plain_share: 0.4
    trainer: {max_steps: 1200, val_check_interval: 1200, gradient_clip_val: 1.0}
  taught:
    system:
      _target_: drumnet.training.systems.transcriber.TranscriberSystem
      optimizer: ${optimizer}
      loss: ${loss}
      learning_rate: 3e-4
    data:
      _target_: drumnet.training.datamodules.taught.TaughtClips
      batch_size: 10
      excerpt_frames: 400
      unlabelled: ${data.unlabelled}
      plain_share: 0.5
      taught_share: 0.15
    trainer: {max_steps: 3000, val_check_interval: 1000, gradient_clip_val: 1.0}
