"""One recording, from checks to source images: the path that every method is run through."""
