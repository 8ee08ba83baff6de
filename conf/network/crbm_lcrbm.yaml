# Battenberg's third network (section 5.5.2): a CRBM under a labelled CRBM.
# Its sizes are the thesis's, though they come to over twice the 90,000 weights that it states.
hidden: [200, 50]
contexts: [16, 16]
autoregressive: [4, 1]
