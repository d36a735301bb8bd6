"""The rival explanations of why counts cluster, and their average. See docs/verdict.md.

All of them allow for more than Poisson variance, a trend and seasons, so that none wins by being the only one that can
absorb those.
"""
