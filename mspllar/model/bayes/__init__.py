"""The Bayesian estimator: priors, the posterior mode, draws and the evidence, and the rival explanations."""
