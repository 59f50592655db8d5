"""What the user describes, asks and gets back. The one place that validates a model."""
