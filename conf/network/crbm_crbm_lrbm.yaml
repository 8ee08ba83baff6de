# Battenberg's fourth network (section 5.5.2): two CRBMs under a labelled RBM.
hidden: [200, 25, 25]
contexts: [16, 16, 0]
autoregressive: [4, 1, 0]
