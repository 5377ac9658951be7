"""The density of states, by multicanonical sampling."""
