"""The counts to come, under each scenario, and the losses that they would bring."""
