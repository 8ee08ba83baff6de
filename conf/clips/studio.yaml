# What every kind of stored clip is rendered from.
folder: ${data.clips}
groove: ${data.groove}
kits: ${data.kits}
held_out_kits: ${data.held_out_kits}
validation_kits: ${data.validation_kits}
backing: ${data.backing}
recordings: ${data.recordings}
workers: ${data.workers}
validation_clips: 500
invented_share: 0.3
synthetic_share: 0.08
opening_share: 0.12
