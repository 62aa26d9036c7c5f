"""The built-in models, and the readers of the models that users write."""
