"""Pictures of a design as plain marks. They know no Qt, so a worker can compose them."""
