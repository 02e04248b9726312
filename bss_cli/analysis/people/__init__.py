"""From the places in a room to the people who speak from them."""
