"""Models and measurements that several families use. Nothing here imports a family."""
