"""Whose heart it is. A small animal's is taken for a human's that is played several times too fast.

So the pipeline slows the signal down by the subject's time scale. Its own rates and durations, such as the
model's 250 Hz, are in that slowed time, and whatever it reports is in true time again.
"""

from typing import Literal

Subject = Literal["human", "rabbit", "rat", "mouse"]

TIME_SCALES: dict[Subject, int] = {"human": 1, "rabbit": 3, "rat": 5, "mouse": 7}
"""Each brings the species' usual heart rates nearest to the 55 to 130 a minute that the models know best.

They are whole, so that a true second is a whole number of slowed ones, and in the order of the C core's
enumeration.
"""
