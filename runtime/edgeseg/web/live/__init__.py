"""The live page of `stream --web`."""
