defaults:
  - drums: kit
  - _self_
  - experiment: ???

out: runs/${now:%Y-%m-%d_%H-%M-%S}  # gets model.pt, config.yaml, checkpoints/ and tensorboard/
resume: false  # go on from the checkpoints in `out`
seed: 0

# The stages that an experiment doesn't build anew come from this model: bundled, a file, or null for none.
base: bundled

# A stage named here is built anew with these arguments: transcriber, beats, bars or generator.
model: {}

data:
  groove: null  # the Groove MIDI Dataset's folder; without it, all patterns are invented
  kits: null  # a folder of sampled kits; without it, all sounds are synthesised
  held_out_kits: [muldjord]  # kept for measuring
  workers: 0

# Each phase is a LightningModule (`system`) and its own `trainer` settings. They run in order.
phases: {}

# Any argument of Lightning's Trainer. These outrank a phase's own.
trainer:
  accelerator: auto
  devices: 1
