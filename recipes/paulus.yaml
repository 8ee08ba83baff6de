# What paulus.py fits the bundled parameters of Paulus's methods with.
seed: 0
held_out_kits: [muldjord]
clips: 300
clip_frames: 516  # six seconds
invented_share: 0.2
synthetic_share: 0.1
opening_share: 0.1

framewise_nmf: {stroke_seconds: 0.05, compressions: [5, 20, 100]}
connected_hmm: {components: 5, sound_frames: 10, rounds: 2}
gmm: {dimensions: 12, components: 2, fewest: 20}
ngram: {order: 10}
periodic_ngram: {order: 5}
