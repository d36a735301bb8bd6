"""What every model and every fit offers. Each model is a folder beside these modules."""
