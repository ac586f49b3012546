"""Classification of beats, rhythm and episodes. Nothing here is imported unless it is asked for."""
