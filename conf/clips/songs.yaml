# Whole songs, for the stages that count.
defaults: [studio, _self_]

clips: 12000
validation_clips: 500
clip_frames: 1900
band_share: 0.45
songs: ${data.songs}
recorded_share: 0.35
