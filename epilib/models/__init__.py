"""One module for each source's model. Import the models from `epilib` itself."""
