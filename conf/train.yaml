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
inherit: false  # start such a stage from the weights of `base`, where they fit
freeze: []  # stages or their parts that keep their weights, such as [beats,transcriber.network.convolutions]

data:
  # A labelled dataset, for experiment=finetune.
  root: null
  reader: auto  # or folder, groove, mdb, mdb_mix, enst, idmt
  labels: {}  # LABEL: a drum, other for a stroke on no drum, or ignore
  offset: 0.0  # seconds to add to every label's time
  split_by: auto  # recording or kit; auto keeps the dataset's own split, if it has one
  validation: 0.1  # the share to hold out

  # What is rendered as training goes.
  groove: null  # the Groove MIDI Dataset's folder; without it, all patterns are invented
  kits: null  # a sampled kit, a folder of them, or a list of such; without it, all sounds are synthesised
  held_out_kits: [muldjord]  # kept for measuring
  workers: 0

# Each phase is a LightningModule (`system`) and its own `trainer` settings. They run in order.
phases: {}

# Any argument of Lightning's Trainer. These outrank a phase's own.
trainer:
  accelerator: auto
  devices: 1
