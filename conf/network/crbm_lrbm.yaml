# Battenberg's second network (section 5.5.2): a CRBM under a labelled RBM.
hidden: [600, 50]
contexts: [32, 0]
autoregressive: [4, 0]
