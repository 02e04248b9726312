"""The commands: one small file each, and no mathematics."""
