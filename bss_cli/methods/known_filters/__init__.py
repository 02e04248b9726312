"""Methods that are given the impulse responses of the room."""
