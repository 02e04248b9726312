"""From a result folder to what is handed on: finished tracks, a video, a file per turn, and a transcript."""
