"""How good a separation is, judged without references."""
