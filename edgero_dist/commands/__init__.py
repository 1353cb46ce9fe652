"""The commands' arguments. Each loads its libraries only when it is run, so help is quick."""
