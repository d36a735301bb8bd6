"""What is said of an analysis: one module or folder for each topic, with its sentences, tables and charts."""
