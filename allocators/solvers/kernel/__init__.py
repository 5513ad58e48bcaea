"""The compiled working-set solver. `working_set` describes the method."""
