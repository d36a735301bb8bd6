"""What a visitor chooses and gets back: settings, the fitted analysis, and its findings in words and tables."""
