# The clips that `live`, `second_pass` and `taught` train on, which may share one folder.
defaults: [studio, _self_]

clips: 40000
plain_clips: 8000
clip_frames: 775
band_share: 0.5
