# Battenberg's first network (section 5.5.2): one labelled CRBM.
hidden: [800]
contexts: [32]
autoregressive: [4]
