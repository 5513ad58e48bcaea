"""From target weights to orders, and from orders to fills."""
