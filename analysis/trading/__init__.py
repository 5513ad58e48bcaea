"""Today's weights and trades."""
