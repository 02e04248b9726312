# Picks and chains the other methods.
method: auto

chain:
  method: c-palm
